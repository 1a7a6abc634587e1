"""What a worker process does: answer calls, and meanwhile pass on its activities and caveats."""

import io
import threading
import time
from typing import IO, Any

from ....cases.support.errors import caveats_sent_to
from ....cases.support.progress import activities
from ....reference.storage.disk import NoRoom
from .channel import Kind, receive, send

_SECONDS_BETWEEN_REPORTS = 0.5


class Service:
    def __init__(self, requests: io.BufferedReader, replies: IO[bytes]) -> None:
        self._requests = requests
        self._replies = replies
        self._sending = threading.Lock()

    def serve(self) -> None:
        """Answer requests until they end, or there is no memory or disk to receive one."""
        threading.Thread(target=self._report_activities, daemon=True).start()
        try:
            with caveats_sent_to(lambda text: self._send(Kind.CAVEAT, text)):
                while self._requests.peek(1):
                    self._answer(*receive(self._requests))
        except NoRoom as error:
            self._send(Kind.RAISED, error)

    def _answer(self, function: Any, arguments: tuple[Any, ...]) -> None:
        try:
            value = function(*arguments)
        except Exception as error:
            self._send(Kind.RAISED, error)
        else:
            self._send(Kind.RETURNED, value)

    def _send(self, kind: Kind, value: object) -> None:
        with self._sending:
            send(self._replies, (kind, value))

    def _report_activities(self) -> None:
        reported = []
        while True:
            time.sleep(_SECONDS_BETWEEN_REPORTS)
            lines = activities()
            if lines != reported:
                self._send(Kind.BUSY, lines)
                reported = lines
