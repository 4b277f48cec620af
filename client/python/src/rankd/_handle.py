"""The life of the C library's objects."""

import weakref
from collections import deque
from collections.abc import Callable


class Handle:
    """Lends a pointer in a `with` block. It is freed once it is closed and no block is left."""

    def __init__(self, pointer: int | None, free: Callable[[int], None], what: str) -> None:
        assert pointer
        self._pointer = pointer
        self._what = what
        self._users: deque[None] = deque()  # Its ends are atomic, and need no lock.
        self._closed = False
        self._free = weakref.finalize(self, free, pointer)  # Runs once at most.
        self._free.atexit = False  # Another thread may still be in a call then.
        self._children: weakref.WeakValueDictionary[int, Handle] = weakref.WeakValueDictionary()

    def __enter__(self) -> int:
        self._users.append(None)
        if self._closed:
            self.__exit__()
            raise ValueError(f"the {self._what} is closed")
        return self._pointer

    def __exit__(self, *exception: object) -> None:
        self._users.pop()
        if self._closed and not self._users:
            self._free()

    def adopt(self, child: "Handle") -> "Handle":
        """Have a child closed with this one."""
        self._children[id(child)] = child
        if self._closed:  # By another thread, just now.
            child.close()
        return child

    def close(self) -> None:
        self._users.append(None)
        self._closed = True
        for reference in self._children.valuerefs():
            if child := reference():
                child.close()
        self.__exit__()
