"""A visitor who speaks Streamlit's protocol and draws nothing: what the server sees of a browser on another machine."""

import json
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

from tests.ui.driver import PATIENCE, Server


class Visitor:
    def __init__(self, server: Server, page: str = "", query: str = "") -> None:
        self._exit = ExitStack()
        address = f"ws://127.0.0.1:{server.port}/_stcore/stream"
        self._socket = self._exit.enter_context(connect(address, max_size=None, proxy=None, compression=None))
        self._page, self._query, self._script = page, query, ""
        self._buttons: dict[str, tuple[str, str]] = {}
        self._cached: dict[str, ForwardMsg] = {}
        self._poll: tuple[str, float] | None = None
        self._next_poll = 0.0
        self._running = True
        #: The page's main board as last sent, and every status line that it has shown.
        self.board: dict[str, Any] = {}
        self.statuses: list[str] = []
        self._request()
        self.watch_until(lambda: bool(self.statuses))

    def press(self, label: str) -> None:
        widget, fragment = self._buttons[label]
        self._request(fragment, widget)

    def wait_for(self, words: str) -> str:
        self.watch_until(lambda: words in self.statuses[-1])
        return self.statuses[-1]

    def watch_until(self, condition: Callable[[], bool]) -> None:
        """Read the server's messages, and ask for redraws when it says to, as a browser does."""
        deadline = time.monotonic() + 5 * PATIENCE / 1000
        while self._running or not condition():
            if (now := time.monotonic()) > deadline:
                raise TimeoutError(self.statuses[-1:])
            if self._poll and now >= self._next_poll:
                self._next_poll = now + self._poll[1]
                self._request(self._poll[0])
            try:
                message = self._socket.recv(max(0.001, self._next_poll - now) if self._poll else 1, decode=False)
            except TimeoutError:
                continue
            self._read(ForwardMsg.FromString(message))

    def leave(self) -> None:
        self._exit.close()

    def _request(self, fragment: str = "", trigger: str | None = None) -> None:
        message = BackMsg()
        state = message.rerun_script
        state.page_name, state.query_string, state.fragment_id = self._page, self._query, fragment
        state.page_script_hash = self._script
        state.is_auto_rerun = bool(fragment) and not trigger
        state.cached_message_hashes.extend(self._cached)
        if trigger:
            state.widget_states.widgets.add(id=trigger, trigger_value=True)
        self._socket.send(message.SerializeToString())

    def _read(self, message: ForwardMsg) -> None:
        if message.ref_hash:
            message = self._cached[message.ref_hash]
        elif message.metadata.cacheable and "stills" in message.delta.new_element.bidi_component.id:
            self._cached[message.hash] = message
        match message.WhichOneof("type"):
            case "new_session":
                self._running = True
                self._poll = self._poll if message.metadata.run.fragment_ids else None
            case "navigation":
                self._script = message.navigation.page_script_hash
            case "script_finished":
                self._running = message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN
            case "auto_rerun":
                self._poll = message.auto_rerun.fragment_id, message.auto_rerun.interval
                self._next_poll = time.monotonic() + message.auto_rerun.interval
            case "delta":
                self._read_element(message.delta.new_element, message.delta.fragment_id)

    def _read_element(self, element: Any, fragment: str) -> None:
        if element.HasField("exception"):
            raise RuntimeError(element.exception.message)
        if element.HasField("button"):
            self._buttons[element.button.label] = element.button.id, fragment
        component = element.bidi_component
        if component.id.endswith(".board"):
            self.board = json.loads(component.bytes)
            self.statuses.append(self.board["status"]["text"])
