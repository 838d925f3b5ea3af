"""Comparing sets of pieces, and keeping them small."""

from collections.abc import Iterable, Sequence

from quraa.algebra.paths.constraints import Constraint, Region, conjoin, nonnegative, violated
from quraa.algebra.paths.pieces import Fuel, Piece, settle
from quraa.algebra.paths.regions import implies, is_empty, normalise

_MOST_LOOSENINGS = 3


def covers(pieces: Sequence[Piece], piece: Piece, fuel: Fuel) -> bool:
    """Whether at every point of `piece`, one of `pieces` weighs as much. Ports are not compared."""
    claims = []
    for other in pieces:
        gap = other.value - piece.value
        constant = gap.as_int()
        if constant is None:
            if gap.affine() is None and (normal := normalise(piece.region)) is not None:
                gap = gap.substitute(normal.solved)
            claims.append((*other.region, nonnegative(gap)))
        elif constant >= 0:
            if other.region == piece.region:
                return True
            claims.append(other.region)
    return _within_union(piece.region, claims, fuel)


def _within_union(region: Region, claims: list[tuple[Constraint, ...]], fuel: Fuel) -> bool:
    """For a region that is taken not to be empty. Cuts one claim out of it, and goes on with what is left."""
    for place, claim in enumerate(claims):
        fuel.spend()
        if is_empty(conjoin(region, claim)):
            continue
        rest = claims[place + 1 :]
        for constraint in claim:
            fuel.spend()
            if not implies(region, constraint):
                if not _within_union(conjoin(region, (violated(constraint),)), rest, fuel):
                    return False
                region = conjoin(region, (constraint,))
        return True
    return False


def by_ports(pieces: Iterable[Piece]) -> dict[tuple[int, int], list[Piece]]:
    groups: dict[tuple[int, int], list[Piece]] = {}
    for piece in dict.fromkeys(pieces):
        groups.setdefault((piece.source, piece.target), []).append(piece)
    return groups


def simplify(pieces: Iterable[Piece], fuel: Fuel) -> list[Piece]:
    """The same matrix in fewer pieces."""
    return [piece for group in by_ports(pieces).values() for piece in _merged(_pruned(group, fuel), fuel)]


def _pruned(group: list[Piece], fuel: Fuel) -> list[Piece]:
    if len(group) == 1:
        return group
    kept: list[Piece] = []
    for piece in sorted(group, key=_narrowness):
        if not covers(kept, piece, fuel):
            kept.append(piece)
    for piece in kept[-2::-1]:
        others = [other for other in kept if other is not piece]
        if covers(others, piece, fuel):
            kept = others
    return kept


def _narrowness(piece: Piece) -> tuple[int, int]:
    normal = normalise(piece.region)
    return len(normal.solved) if normal else 0, len(piece.region)


def _merged(group: list[Piece], fuel: Fuel) -> list[Piece]:
    """Stretches each piece over ground where the others weigh as much, which often leaves them needless."""
    for piece in list(group):
        if len(group) > 1 and piece in group:
            others = [other for other in group if other != piece]
            wider = _stretched(piece, others, fuel)
            if wider != piece:
                for other in others[::-1]:
                    rest = [each for each in others if each is not other]
                    if covers([wider, *rest], other, fuel):
                        others = rest
                if len(others) < len(group) - 1:
                    group = [wider, *others]
    return group


def _stretched(piece: Piece, others: list[Piece], fuel: Fuel) -> Piece:
    normal = normalise(piece.region)
    region = piece.region

    def gained(*constraints: Constraint) -> bool:
        extra = conjoin(rest, constraints)
        return is_empty(extra) or covers(others, piece._replace(region=extra), fuel)

    for constraint in normal.inequalities if normal else ():
        rest = tuple([other for other in region if other != constraint])
        for _ in range(_MOST_LOOSENINGS):
            looser = (constraint[0], constraint[1] + 1)
            if not gained(violated(constraint), looser):
                break
            if gained(violated(looser)):
                region = rest
                break
            constraint, region = looser, conjoin(rest, (looser,))
    settled = settle(piece._replace(region=region)) if region != piece.region else [piece]
    return settled[0] if len(settled) == 1 else piece
