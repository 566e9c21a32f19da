"""The installed command in a real pseudo-terminal, with an emulator to read the screen."""

import contextlib
import os
import select
import signal
import struct
import subprocess
import sys
import time
from pathlib import Path

import pyte

DATUI = str(Path(sys.executable).with_name("datui"))


def _log_in():
    """Take the terminal, and heed its signals even if the tests run under nohup."""
    import fcntl
    import termios

    fcntl.ioctl(1, termios.TIOCSCTTY, 0)
    for number in (signal.SIGHUP, signal.SIGINT):
        signal.signal(number, signal.SIG_DFL)


class Terminal:
    def __init__(self, *arguments, size=(80, 24), stdin=None, env=None, program=DATUI):
        self._master, self._slave = os.openpty()
        self.screen = pyte.Screen(*size)
        self._stream = pyte.ByteStream(self.screen)
        self.raw = bytearray()
        self._shown = 0
        self._set_size(*size)
        self.modes_before = self.modes()
        colours = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "LANG": "C.UTF-8"}
        inherited = {
            k: v for k, v in os.environ.items() if k not in ("COLUMNS", "LINES", "NO_COLOR")
        }
        self.process = subprocess.Popen(
            [program, *map(str, arguments)],
            stdin=self._slave if stdin is None else stdin,
            stdout=self._slave,
            stderr=self._slave,
            env=inherited | colours | (env or {}),
            start_new_session=True,
            preexec_fn=_log_in,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.hang_up()

    def hang_up(self):
        """Take the terminal away, as a dropped connection does."""
        if self._master is not None:
            os.close(self._master)
            os.close(self._slave)
            self._master = None

    def modes(self):
        import termios

        return termios.tcgetattr(self._slave)[:4]

    def read(self, seconds=0.02, most=1 << 20):
        """Collect output without emulating it, which is slow. Returns what arrived."""
        if not select.select([self._master], [], [], seconds)[0]:
            return b""
        data = b""
        with contextlib.suppress(OSError):
            data = os.read(self._master, most)
        self.raw += data
        return data

    def read_slowly(self, seconds, rate, until=None):
        """Take `rate` bytes a second, as a slow link does. Returns the wait for `until`."""
        began, start = time.perf_counter(), len(self.raw)
        while (spent := time.perf_counter() - began) < seconds:
            if until and until in self.raw[start:]:
                break
            if (allowed := int(rate * spent) - (len(self.raw) - start)) > 0:
                self.read(0, min(allowed, rate // 50))
            time.sleep(0.005)
        return spent

    def text(self):
        while self.read(0.005) and len(self.raw) - self._shown < 1 << 18:
            pass
        self._stream.feed(bytes(self.raw[self._shown :]))
        self._shown = len(self.raw)
        return "\n".join(self.screen.display)

    def wait_for(self, condition, timeout=120):
        """`condition` is text to appear, or a function of the screen's text."""
        met = condition if callable(condition) else lambda text: condition in text
        deadline = time.monotonic() + timeout
        while not met(text := self.text()):
            assert time.monotonic() < deadline, f"{condition!r} did not appear in:\n{text}"
            self.read(0.05)
        return text

    def press(self, keys):
        os.write(self._master, keys.encode())

    def resize(self, columns, lines):
        self.text()
        self.screen.resize(lines, columns)
        self._set_size(columns, lines)
        self.process.send_signal(signal.SIGWINCH)

    def finish(self, timeout=60):
        """Wait for the exit code."""
        deadline = time.monotonic() + timeout
        while self.read() or self.process.poll() is None:
            assert time.monotonic() < deadline, f"still running:\n{self.text()}"
        while self.read():
            pass
        return self.process.returncode

    def parting_words(self):
        """What was printed after the app left its own screen."""
        return self.raw.rpartition(b"\x1b[?1049l")[2].decode()

    def _set_size(self, columns, lines):
        import fcntl
        import termios

        fcntl.ioctl(self._master, termios.TIOCSWINSZ, struct.pack("HHHH", lines, columns, 0, 0))
