"""`served.py PVSIM`: that command serves every file of the page, and a first answer."""

import json
import re
import subprocess
import sys
import urllib.request
from pathlib import Path

STATIC = Path(__file__).parents[1] / "pvsim" / "server" / "static"
direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

command = [sys.argv[1], "serve", "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        origin, token = re.search(r"(http://\S+)/#token=(\S+)", server.stdout.readline()).groups()

        def fetch(path, body=None):
            headers = {"Authorization": f"Bearer {token}"}
            content = body and json.dumps(body).encode()
            return direct.open(urllib.request.Request(f"{origin}/{path}", content, headers)).read()

        for file in STATIC.iterdir():
            assert fetch(file.name.removesuffix("index.html")) == file.read_bytes(), file.name
        start = json.loads(fetch("api/v1/catalogue"))["start"]
        design = {"scenario": start["scenario"], "weather": start["weather"][0]["id"]}
        temp_98 = json.loads(fetch("api/v1/run", design))["figures"]["temp_98"]["value"]
        assert 40 < temp_98 < 60, temp_98
        print(f"The page is served, and its first T98 is {temp_98:.1f} degC.")
    finally:
        server.terminate()
