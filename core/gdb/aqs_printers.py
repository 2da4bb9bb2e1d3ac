"""Makes gdb's `print` show the state, the holder and the queue of aqs's types, in a process or a core file.

Either `source` this file, or import it and call register(). It only reads memory. Other threads' registers
would name them more simply, but to read those is to switch threads, which crashes gdb 13 during a backtrace.

Offsets come from the debug information, and values from raw memory: the insides of std::atomic and std::thread::id
differ between standard libraries, and clang may leave them out.

Types are matched exactly. gdb asks again for each base, member and referent, so a derived class keeps its members."""

from __future__ import annotations

import re
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Callable, Iterator, NamedTuple

import gdb
import gdb.printing

# The enumerators of queue/node.hpp and queue/sleeper.hpp, in order.
MODES = ("exclusive", "shared")
STATUSES = ("initial", "signal", "cancelled", "condition", "propagate")
STAGES = ("listed", "quitting", "woken", "moving", "queued")

LONGEST_LIST = 100_000
# A pthread_t points to the C library's descriptor of the thread. On aarch64 that ends at the thread pointer.
LARGEST_DESCRIPTOR = 4096
# What may lie between a descriptor and the top of its stack.
LARGEST_THREAD_LOCALS = 1 << 20
# Linux maps nothing else this near to the main thread's stack.
MAIN_STACK_GAP = 128 << 20


class UnknownLayout(Exception):
    """The debug information lacks a member, or is that of another version of aqs."""


class Damaged(Exception):
    """Memory holds what the library never writes."""


def pointer_size() -> int:
    return int(gdb.lookup_type("void").pointer().sizeof)


def integer(data: bytes, signed: bool = False) -> int:
    kind = gdb.selected_inferior().architecture().integer_type(8 * len(data), signed)
    return int(gdb.Value(data, kind))


def read_integer(address: int, size: int, signed: bool = False) -> int:
    return integer(bytes(gdb.selected_inferior().read_memory(address, size)), signed)


def read_pointer(address: int) -> int:
    return read_integer(address, pointer_size())


def find_member(kind: gdb.Type, name: str) -> tuple[int, gdb.Type] | None:
    if kind.code != gdb.TYPE_CODE_STRUCT:
        return None
    for field in kind.fields():
        if field.name == name and hasattr(field, "bitpos"):
            return field.bitpos // 8, field.type.strip_typedefs()
        if field.is_base_class and (found := find_member(field.type.strip_typedefs(), name)):
            return field.bitpos // 8 + found[0], found[1]
    return None


class Place(NamedTuple):
    """An object in the program's memory."""

    address: int
    kind: gdb.Type

    def at(self, path: str) -> Place:
        place = self
        for name in path.split("."):
            found = find_member(place.kind, name)
            if found is None:
                raise UnknownLayout(f"the debug information has no {name} in {place.kind}")
            place = Place(place.address + found[0], found[1])
        return place

    def read(self, size: int, signed: bool = False) -> int:
        return read_integer(self.address, size, signed)

    def int32(self) -> int:
        return self.read(4, signed=True)

    def pointer(self) -> int:
        return read_pointer(self.address)

    def one_of(self, names: tuple[str, ...]) -> str:
        if (number := self.read(1)) >= len(names):
            raise Damaged
        return names[number]

    def follow(self) -> Place:
        """For a pointer, or a std::atomic of one."""
        plain = self.kind if self.kind.code == gdb.TYPE_CODE_PTR else self.kind.template_argument(0).strip_typedefs()
        return Place(self.pointer(), plain.target().strip_typedefs())


def address_of(symbol: str) -> int:
    return int(gdb.parse_and_eval(f"&{symbol}"))


def descriptors_of_glibc() -> dict[int, int]:
    """Each LWP's pthread_t, from the lists and the offsets that glibc 2.34 and later publish for libthread_db."""
    def offset(member: str) -> int:
        return read_integer(address_of(f"_thread_db_{member}") + 8, 4)

    found = {}
    with suppress(RuntimeError, OverflowError):
        loader = read_pointer(address_of("__nptl_rtld_global"))
        links, following, lwp = offset("pthread_list"), offset("list_t_next"), offset("pthread_tid")
        for stacks in ("user", "used"):
            link = loader + offset(f"rtld_global__dl_stack_{stacks}")
            seen = {link}
            while (link := read_pointer(link + following)) not in seen:
                seen.add(link)
                found[read_integer(link - links + lwp, 4)] = link - links
    return found


def is_on_stack_of(handle: int, address: int) -> bool:
    """A descriptor lies at the top of its thread's stack, and has that stack's base and size side by side."""
    with suppress(gdb.MemoryError):
        base = 0
        for offset in range(0, LARGEST_DESCRIPTOR, pointer_size()):
            size = read_pointer(handle + offset)
            if 0 < base <= address < handle < base + size <= handle + LARGEST_THREAD_LOCALS:
                return True
            base = size
    return False


def is_on_main_stack(address: int) -> bool:
    try:
        return 0 < read_pointer(address_of("__libc_stack_end")) - address < MAIN_STACK_GAP
    except RuntimeError:
        return False


def lwp_of(thread: gdb.InferiorThread) -> int:
    return int(thread.ptid[1] or thread.ptid[2])


class Threads:
    """Names threads. Each object that is printed gets a new one, as the program may have run in between."""

    def __init__(self) -> None:
        self.inferior = gdb.selected_inferior()

    @cached_property
    def all(self) -> list[gdb.InferiorThread]:
        return [thread for thread in self.inferior.threads() if not thread.is_exited()]

    @cached_property
    def handles(self) -> dict[int, gdb.InferiorThread]:
        """The threads by their pthread_t, which gdb itself knows only through libthread_db."""
        found = {}
        for thread in self.all:
            with suppress(RuntimeError):
                found[integer(thread.handle())] = thread
        if len(found) < len(self.all):
            listed = descriptors_of_glibc()
            found.update({listed[lwp_of(thread)]: thread for thread in self.all if lwp_of(thread) in listed})
        return found

    def by_id(self, handle: int) -> str:
        return self.name(self.handles[handle]) if handle in self.handles else self.missing(handle)

    def by_token(self, token: int) -> str:
        if not self.inferior.architecture().name().startswith("aarch64"):
            return self.by_id(token)
        near = [handle for handle in self.handles if 0 < token - handle <= LARGEST_DESCRIPTOR]
        return self.by_id(max(near)) if near else self.missing(token)

    def by_stack(self, address: int) -> str:
        """For a waiter that records no thread. One on a fiber's stack stays unidentified."""
        above = min((handle for handle in self.handles if handle > address), default=None)
        if above is not None and is_on_stack_of(above, address):
            return self.by_id(above)
        if is_on_main_stack(address):
            for thread in self.all:
                if lwp_of(thread) == self.inferior.pid:
                    return self.name(thread)
        return f"an unidentified thread (its entry is at {address:#x})"

    def missing(self, identity: int) -> str:
        if len(self.handles) < len(self.all):
            return f"an unidentified thread ({identity:#x}; gdb has no libthread_db)"
        return f"a thread that has exited or never was ({identity:#x})"

    def name(self, thread: gdb.InferiorThread) -> str:
        number = f"{self.inferior.num}.{thread.num}" if len(gdb.inferiors()) > 1 else thread.num
        # The kernel cuts a long name anywhere, even inside a character.
        title = ""
        with suppress(UnicodeError):
            title = f' "{thread.name}"' if thread.name else ""
        return f"thread {number}{title} (LWP {lwp_of(thread)})"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def invalid(state: int) -> str:
    return f"in the invalid state {state} (uninitialised or damaged)"


class Reading:
    """Reads one object. Each method for a type gives its state, and adds to the waiters and the notes."""

    def __init__(self) -> None:
        self.threads = Threads()
        self.waiters: list[str] = []
        self.notes: list[str] = []

    def walk(self, start: Place, link: str, describe: Callable[[Place], str | None], end: int = 0) -> list[str]:
        """What `describe` says of each entry, up to `end` or the first sign of damage."""
        found = []
        seen: set[int] = set()
        here = start
        try:
            while here.address != end:
                if here.address == 0:
                    self.notes.append("the queue is half linked: it is being changed, or damaged")
                    break
                if here.address in seen:
                    self.notes.append(f"the queue is damaged: it has a cycle at {here.address:#x}")
                    break
                if len(seen) == LONGEST_LIST:
                    self.notes.append(f"the queue was read no further than {LONGEST_LIST} entries")
                    break
                seen.add(here.address)
                following = here.at(link).pointer()
                # A node without a predecessor has acquired, and is about to be the head.
                if (following != 0 or end == 0) and (text := describe(here)):
                    found.append(text)
                here = Place(following, here.kind)
        except (gdb.MemoryError, OverflowError):
            self.notes.append(f"the queue is damaged: cannot read the entry at {here.address:#x}")
        except Damaged:
            self.notes.append(f"the queue is damaged: {here.address:#x} is no entry")
        except UnknownLayout as error:
            self.notes.append(f"the queue cannot be read: {error}")
        return found

    def add(self, waiters: list[str], home: Place) -> None:
        self.waiters += waiters
        process = home.read(4) & 0x7FFF_FFFF
        # Only a note: seen from outside a PID namespace, the id differs without a fork.
        if waiters and process not in (0, self.threads.inferior.pid):
            self.notes.append(f"queued in process {process}: in the child of a fork, these waiters are gone")

    def thread_of(self, node: Place) -> str:
        return self.threads.by_id(node.at("waiter.value_.thread").pointer())

    def queue(self, sync: Place, suffix: str | None = None) -> int:
        """Gives the state. Without a suffix, each waiter is followed by its mode."""
        def describe(node: Place) -> str | None:
            mode = node.at("waiter.value_.wants").one_of(MODES)
            if node.at("status").one_of(STATUSES) == "cancelled":
                return None
            return f"{self.thread_of(node)} {suffix or mode}"

        inside = sync.at("waiters_")
        head, tail = inside.at("queue_.head_").pointer(), inside.at("queue_.tail_")
        if head != 0 and tail.pointer() != 0:
            # From the tail, since only the links backwards are reliable.
            self.add(self.walk(tail.follow(), "prev", describe, head)[::-1], inside.at("home_"))
            # Garbage that repeats looks like an empty queue.
            if head == tail.pointer():
                self.walk(tail.follow(), "prev", lambda _: None)
        elif head != 0 or tail.pointer() != 0:
            self.notes.append("the queue is half linked: it is being changed, or damaged")
        low = inside.at("word_").read(8) & 0xFFFF_FFFF
        return low - (1 << 32) if low >> 31 else low

    def holder(self, sync: Place) -> str:
        token = sync.at("built_in_owner_").pointer()
        # The token is written after the state is taken, and cleared before it is given back.
        return self.threads.by_token(token) if token else "a thread that is just taking or releasing it"

    def unheld(self, sync: Place, state: str) -> str:
        if token := sync.at("built_in_owner_").pointer():
            self.notes.append(f"uninitialised or damaged: it names the holder {token:#x}")
        return state

    def read_by(self, sync: Place, readers: int) -> str:
        return self.unheld(sync, f"held by {counted(readers, 'reader')}" if readers else "free")

    def mutex(self, lock: Place) -> str:
        state = self.queue(sync := lock.at("sync_"))
        if state == 0:
            return self.unheld(sync, "free")
        return f"held by {self.holder(sync)}" if state == 1 else invalid(state)

    def recursive_mutex(self, lock: Place) -> str:
        state = self.queue(sync := lock.at("sync_"))
        if state == 0:
            return self.unheld(sync, "free")
        return f"held by {self.holder(sync)} with {counted(state, 'hold')}" if state > 0 else invalid(state)

    def shared_mutex(self, lock: Place) -> str:
        state = self.queue(sync := lock.at("sync_"))
        if state == -1:
            return f"held by {self.holder(sync)}"
        return self.read_by(sync, state) if state >= 0 else invalid(state)

    def recursive_shared_mutex(self, lock: Place) -> str:
        state = self.queue(sync := lock.at("sync_"))
        readers, holds = divmod(state, 1 << 16)
        if state < 0 or (holds > 0 and readers > 1):
            return invalid(state)
        if holds == 0:
            return self.read_by(sync, readers)
        return f"held by {self.holder(sync)} with {counted(holds, 'hold')}{', also reading' if readers else ''}"

    def semaphore(self, semaphore: Place) -> str:
        state = self.queue(semaphore.at("sync_"))
        return f"with {counted(state, 'permit')}" if state >= 0 else invalid(state)

    def latch(self, latch: Place) -> str:
        state = self.queue(latch.at("sync_"))
        if state == 0:
            return "open"
        return f"closed with count {state}" if state > 0 else invalid(state)

    def once_flag(self, flag: Place) -> str:
        state = self.queue(sync := flag.at("sync_"))
        if state == 1:
            return f"being run by {self.holder(sync)}"
        return self.unheld(sync, "done" if state else "not run") if state in (0, 2) else invalid(state)

    def synchronizer(self, sync: Place) -> str:
        return f"with state {self.queue(sync)}"

    def exclusive_owner(self, owner: Place) -> str:
        token = owner.pointer()
        return f"claimed by {self.threads.by_token(token)}" if token else "unclaimed"

    def barrier(self, barrier: Place) -> str:
        parties, gone_on, staying = (barrier.at(f"tally_.{name}").int32()
                                     for name in ("parties_", "gone_on_", "staying_"))
        round_ = barrier.at("sleepers_.round_").int32()
        listed = self.walk(barrier.at("sleepers_.latest_.value_").follow(), "earlier",
                           lambda party: self.threads.by_stack(party.address))
        self.add(listed[::-1], barrier.at("sleepers_.process_"))
        self.queue(sync := barrier.at("lock_.sync_"), "to enter")
        if min(parties, gone_on, staying, round_ + 1) < 0 or gone_on + staying > parties:
            return "with invalid counts (uninitialised or damaged)"
        size = f"of {parties} {'party' if parties == 1 else 'parties'}"
        if round_ == -1:
            return f"{size}, broken"
        if barrier.at("completing_.running_").pointer() != 0:
            return f"{size}, being completed by {self.holder(sync)}"
        return f"{size}, {gone_on + staying} arrived"

    def condition(self, condition: Place) -> str:
        def describe(entry: Place) -> str | None:
            node = entry.at("waiter").follow()
            # One that has given up stays listed until it has the lock again.
            return self.thread_of(node) if node.at("status").one_of(STATUSES) == "condition" else None

        first = condition.at("waiting_.list_.first_.value_").follow()
        self.add(self.walk(first, "later", describe), condition.at("waiting_.process_"))
        return f"of the lock at {condition.at('lock_').pointer():#x}"

    def condition_variable(self, variable: Place) -> str:
        def describe(entry: Place) -> str | None:
            if entry.at("stage_").one_of(STAGES) != "listed":
                return None
            # A wait with a lock that is not the library's has no node.
            node = entry.at("node_").follow()
            return self.thread_of(node) if node.address else self.threads.by_stack(entry.address)

        first = variable.at("room_.list_.first_.value_").follow()
        self.add(self.walk(first, "later", describe), variable.at("room_.home_"))
        door = self.queue(variable.at("room_.door_"))
        if door == 2:
            self.notes.append("a thread is changing the queue")
        if door not in (0, 1, 2):
            return invalid(door)
        return "" if self.waiters or self.notes else "with nobody waiting"


NATIVE = "aqs::native_platform"
WITH_FAIRNESS = re.compile(rf"aqs::basic_((?:recursive_)?(?:shared_)?mutex|semaphore)<{NATIVE}, ?aqs::(un)?fair>")
PLAIN = re.compile(rf"aqs::(?:basic_(latch|once_flag|barrier)|(exclusive_owner))<{NATIVE}>")
# Compilers spell the second argument in several ways.
VARIABLE = re.compile(rf"aqs::basic_condition_variable<{NATIVE}, ?[^,]*?(?:0|false|all|(1|true|one))>")
COUNTING = re.compile(rf"aqs::(?:counting_semaphore<|basic_counting_semaphore<{NATIVE}, ?)(\d+)\w*>")
SYNCHRONIZER = re.compile(rf"aqs::synchronizer<.*, ?{NATIVE}>")
CONDITION = re.compile(r"aqs::condition<.*>")


def recognize(kind: gdb.Type) -> tuple[str, Callable[[Reading, Place], str]] | None:
    """The name that a program calls the type by, and the way to read it."""
    tag = kind.tag or ""
    if kind.code != gdb.TYPE_CODE_STRUCT or not tag.startswith("aqs::"):
        return None
    if found := WITH_FAIRNESS.fullmatch(tag):
        return ("" if found[2] else "fair_") + found[1], getattr(Reading, found[1])
    if found := PLAIN.fullmatch(tag):
        name = found[1] or found[2]
        return name, getattr(Reading, name)
    if found := VARIABLE.fullmatch(tag):
        return "condition_variable" + ("_any" if found[1] else ""), Reading.condition_variable
    if found := COUNTING.fullmatch(tag):
        return f"counting_semaphore<{found[1]}>", Reading.semaphore
    if SYNCHRONIZER.fullmatch(tag):
        return "synchronizer", Reading.synchronizer
    # A condition's platform is its lock's, and shows only in a member.
    if CONDITION.fullmatch(tag) and (queue := find_member(kind, "waiting_")):
        if (queue[1].unqualified().tag or "").startswith(f"aqs::detail::condition_queue<{NATIVE},"):
            return "condition", Reading.condition
    return None


class Printer:
    def __init__(self, summary: str) -> None:
        self._summary = summary

    def to_string(self) -> str:
        return self._summary


class QueuePrinter(Printer):
    """A class apart, since gdb tells an IDE only "{...}" of a value whose printer could have children."""

    def __init__(self, summary: str, waiters: list[str]) -> None:
        super().__init__(summary)
        self._waiters = waiters

    def children(self) -> Iterator[tuple[str, str]]:
        return ((f"[{place}]", waiter) for place, waiter in enumerate(self._waiters, 1))


class Lookup:
    def __init__(self) -> None:
        self.name = "aqs"
        self.enabled = True

    def __call__(self, value: gdb.Value) -> Printer | None:
        kind = value.type.strip_typedefs().unqualified()
        recognized = recognize(kind)
        if recognized is None or value.address is None:
            return None
        name, read = recognized
        try:
            reading = Reading()
            state = read(reading, Place(int(value.address), kind))
        except UnknownLayout:
            # The raw members say more than an apology would.
            return None
        except (RuntimeError, OverflowError) as error:
            return Printer(f"aqs::{name} <cannot be read: {error}>")
        facts = [state] if state else []
        if reading.waiters:
            facts.append(f"{len(reading.waiters)} waiting")
        words = [f"aqs::{name}", ", ".join(facts), *(f"<{note}>" for note in reading.notes)]
        summary = " ".join(filter(None, words))
        return QueuePrinter(summary, reading.waiters) if reading.waiters else Printer(summary)


def register(scope: gdb.Objfile | gdb.Progspace | None = None) -> None:
    """Turns the printer on, everywhere unless a scope is given. A second call replaces the first."""
    gdb.printing.register_pretty_printer(scope, Lookup(), replace=True)


if __name__ == "__main__":
    # All sourced scripts share one namespace, in which a later one could replace any name above.
    exec(compile(Path(__file__).read_bytes() + b"\nregister()", __file__, "exec"), {"__name__": "aqs_printers"})
