"""Finds the mutations of the queue's headers, and writes headers that hold them all, each behind a switch."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from clang.cindex import Cursor, CursorKind as Kind, Diagnostic, Index

FUNCTIONS = {Kind.CXX_METHOD, Kind.CONSTRUCTOR, Kind.DESTRUCTOR, Kind.FUNCTION_TEMPLATE, Kind.FUNCTION_DECL}
BRANCHES = {Kind.IF_STMT, Kind.WHILE_STMT, Kind.FOR_STMT, Kind.DO_STMT}
JUMPS = {Kind.RETURN_STMT, Kind.CONTINUE_STMT, Kind.BREAK_STMT}
OPERATIONS = r"load|store|exchange|compare_exchange_\w+|fetch_\w+"


@dataclass
class Header:
    """`insertions` are an offset, a rank among those at that offset, and the text."""

    path: Path
    source: bytes
    insertions: list[tuple[int, tuple[int, int], str]] = field(default_factory=list)

    def text(self, start: int, end: int) -> str:
        return " ".join(re.sub(r"//.*", "", self.source[start:end].decode()).split())

    def wrap(self, start: int, end: int, before: str, after: str) -> None:
        """Wraps nest in the order in which they are made, outermost first."""
        rank = len(self.insertions)
        self.insertions += [(start, (1, rank), before), (end, (0, -rank), after)]

    def mutated(self) -> bytes:
        result = self.source
        for offset, _, text in sorted(self.insertions, reverse=True):
            result = result[:offset] + text.encode() + result[offset:]
        return result


def span(node: Cursor) -> tuple[int, int]:
    return node.extent.start.offset, node.extent.end.offset


def plain_name(function: Cursor) -> str:
    return str(function.spelling).split("<")[0]


def outside_lambdas(node: Cursor) -> Iterator[Cursor]:
    yield node
    for child in node.get_children():
        if child.kind != Kind.LAMBDA_EXPR:
            yield from outside_lambdas(child)


class Mutator:
    """`names` are those of the mutants, which are numbered from 1. No name has a line number in it."""

    def __init__(self, include: Path) -> None:
        paths = sorted((include / "aqs/detail/queue").glob("*.hpp"))
        self.headers = {str(path): Header(path, path.read_bytes()) for path in paths}
        self.names: list[str] = []
        self.uses: Counter[str] = Counter()
        everything = "".join(f'#include "{path}"\n' for path in paths)
        unit = Index.create().parse("all.cpp", ["-std=c++20", f"-I{include}"], [("all.cpp", everything)])
        if errors := [str(each) for each in unit.diagnostics if each.severity >= Diagnostic.Error]:
            raise SystemExit("\n".join(errors))
        nodes = [node for top in unit.cursor.get_children() if top.location.file.name in self.headers
                 for node in top.walk_preorder()]
        bodies = [(node, body) for node in nodes if node.kind in FUNCTIONS
                  for body in node.get_children() if body.kind == Kind.COMPOUND_STMT]
        self.atomic = self.atomic_operations(nodes, bodies)
        for function, body in bodies:
            self.header = self.headers[body.location.file.name]
            self.function = plain_name(function)
            self.visit(body)

    def atomic_operations(self, nodes: list[Cursor], bodies: list[tuple[Cursor, Cursor]]) -> re.Pattern[str]:
        """Matches an operation on an atomic, or a use of a function that comes to one, by their names."""
        atomics = {node.spelling for node in nodes
                   if node.kind in (Kind.FIELD_DECL, Kind.PARM_DECL) and node.type.spelling.startswith("atomic")}
        direct = rf"\b({'|'.join(atomics)}|shared_word\(\))\.({OPERATIONS})\(|Platform::(update|wait|wake)\("
        texts = [(plain_name(function), self.headers[body.location.file.name].text(*span(body)))
                 for function, body in bodies]
        pattern = re.compile(direct)
        while True:
            callers = sorted({name for name, text in texts
                              if pattern.search(text) and not re.fullmatch(OPERATIONS, name)})
            wider = re.compile(rf"{direct}|\b({'|'.join(callers)})(<[^>]*>| \w+)?\(")
            if wider == pattern:
                return pattern
            pattern = wider

    def switch(self, change: str) -> str:
        name = f"{self.header.path.stem} {self.function}: {change}"
        self.uses[name] += 1
        self.names.append(name if self.uses[name] == 1 else f"{name} #{self.uses[name]}")
        return f"::aqs_mutation::is({len(self.names)})"

    def text(self, node: Cursor) -> str:
        return self.header.text(*span(node))

    def between(self, first: Cursor, second: Cursor) -> str:
        return self.header.text(span(first)[1], span(second)[0])

    def is_constant(self, node: Cursor) -> bool:
        """No switch can reach what is decided at compile time."""
        return node.kind.is_statement() and self.text(node).startswith(("if constexpr ", "constexpr "))

    def statement_span(self, node: Cursor) -> tuple[int, int]:
        start, end = span(node)
        is_closed = not node.kind.is_expression() and self.header.source[end - 1] in b";}"
        return start, end if is_closed else self.header.source.index(b";", end) + 1

    def visit(self, node: Cursor) -> None:
        children = list(node.get_children())
        statements: list[Cursor] = []
        if node.kind == Kind.COMPOUND_STMT:
            statements = children
            for first, second in pairwise(children):
                self.swap(first, second)
        elif node.kind in BRANCHES:
            statements = self.branch(node, children)
        elif node.kind == Kind.CONDITIONAL_OPERATOR:
            self.negate(children[0])
        elif node.kind == Kind.BINARY_OPERATOR:
            self.drop_operands(children)
        for statement in statements:
            self.drop(statement)
        for child in statements if self.is_constant(node) else children:
            self.visit(child)

    def branch(self, node: Cursor, children: list[Cursor]) -> list[Cursor]:
        """Negates the condition, and gives the statements that it governs."""
        if node.kind == Kind.DO_STMT:
            self.negate(children[1])
            return children[:1]
        has_else = len(children) > 1 and self.between(*children[-2:]).endswith("else")
        head, statements = (children[:-2], children[-2:]) if has_else else (children[:-1], children[-1:])
        if node.kind == Kind.FOR_STMT:
            head = [each for each in head
                    if each.kind.is_expression() and self.header.source[span(each)[1]] == ord(";")]
        declared = [each for each in head if each.kind == Kind.VAR_DECL]
        if declared and node.kind == Kind.IF_STMT:
            # Negated, `if (T* p = ...)` would only follow a null pointer.
            condition = f"; !{self.switch('never ' + self.text(declared[0]))} && {declared[0].spelling}"
            self.header.wrap(*span(declared[0]), "", condition)
        elif head and not declared and not self.is_constant(node):
            self.negate(head[-1])
        return statements

    def negate(self, condition: Cursor) -> None:
        is_on = self.switch("negate " + self.text(condition))
        self.header.wrap(*span(condition), f"({is_on} != static_cast<bool>(", "))")

    def drop_operands(self, operands: list[Cursor]) -> None:
        operator = self.between(*operands)
        for operand in operands if operator in ("&&", "||") else []:
            if operand.kind == Kind.BINARY_OPERATOR and self.between(*operand.get_children()) == operator:
                continue
            is_on = self.switch("without " + self.text(operand))
            self.header.wrap(*span(operand), f"({is_on} || (" if operator == "&&" else f"(!{is_on} && (", "))")

    def drop(self, statement: Cursor) -> None:
        is_a_bare_jump = statement.kind in JUMPS and not list(statement.get_children())
        if statement.kind.is_expression() or is_a_bare_jump:
            self.skip(statement, self.switch("drop " + self.text(statement)))

    def skip(self, statement: Cursor, is_on: str) -> None:
        self.header.wrap(*self.statement_span(statement), f"{{ if (!{is_on}) ", " }")

    def is_atomic(self, statement: Cursor) -> bool:
        text = self.text(statement)
        if statement.kind == Kind.DECL_STMT:
            text = re.sub(r"\[[^]]*\] *(\(.*?\))? *(noexcept)? *{.*}", "", text)
        return bool(self.atomic.search(text)) and not any(each.kind in JUMPS for each in outside_lambdas(statement))

    def swap(self, first: Cursor, second: Cursor) -> None:
        """One of the two must be an expression, since a declaration cannot be moved behind a switch."""
        if not (self.is_atomic(first) and self.is_atomic(second)):
            return
        declared = {each.spelling for each in first.get_children() if each.kind == Kind.VAR_DECL}
        change = f"swap {self.text(first)[:40].strip()} with {self.text(second)[:40].strip()}"
        if first.kind.is_expression():
            is_on = self.switch(change)
            self.header.wrap(*self.statement_span(second), "", f" if ({is_on}) {self.text(first)};")
            self.skip(first, is_on)
        elif second.kind.is_expression() and not declared & set(re.findall(r"\w+", self.text(second))):
            is_on = self.switch(change)
            start = span(first)[0]
            self.header.insertions.append((start, (0, 1), f"if ({is_on}) {self.text(second)}; "))
            self.skip(second, is_on)
