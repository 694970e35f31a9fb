"""Pickling a model together with the user's own code, which a worker may have no copy of."""

import contextlib
import sys
import threading
from collections.abc import Iterable, Iterator

import cloudpickle

from pvsim.errors import ModelError

_REGISTRY = threading.Lock()


def packed(value: object, users_modules: Iterable[str]) -> bytes:
    # A module that holds what no pickle can, such as a lock, is left for the worker to import.
    with contextlib.suppress(Exception), _by_value(users_modules):
        return bytes(cloudpickle.dumps(value))
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        raise ModelError(
            f"The model cannot be sent to a worker ({error}). Keep open files, locks and "
            "connections out of its parts and of the variables that their laws use."
        ) from error


@contextlib.contextmanager
def _by_value(names: Iterable[str]) -> Iterator[None]:
    """cloudpickle's list of such modules is global, so it is put back as it was."""
    with _REGISTRY, contextlib.ExitStack() as stack:
        for name in set(names) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        yield
