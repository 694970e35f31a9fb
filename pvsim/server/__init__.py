"""The page of `pvsim serve`, and the JSON API behind it. `docs/http-api.md` is its reference."""
