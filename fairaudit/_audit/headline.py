"""The sentences that open an audit. They say who is affected, and no more than was proven."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection

import numpy as np

from fairaudit._audit import in_ranks
from fairaudit._audit.avoidable import Avoidable, avoidable
from fairaudit._audit.record import AuditRecord
from fairaudit._fairness.expectations import Expectations, explains_envy
from fairaudit._model import feasibility
from fairaudit._model.keywords import option
from fairaudit._model.model import Model
from fairaudit._model.phrases import Phrase, phrase_of
from fairaudit._model.rules import CountRule
from fairaudit._model.words import listing, persons, plural
from fairaudit._reporting import plain
from fairaudit._reporting.agent_summary import envy_enders, scaled

LEFTOVERS_NAMED = 2  # more are only counted
_PAIRS_SEARCHED = 400  # of agents, for an item whose removal would end their envy


def headline(record: AuditRecord) -> str:
    """The verdict, the ranks, envy and its causes, leftovers, broken rules and mixed signs."""
    if not any(bundle for held in record.expectations.chances for bundle in held):
        empty = "Nothing was given out, so the tests of envy pass without showing anything."
        return " ".join([empty, *_broken(record)])
    found = avoidable(record) if record.distribution else Avoidable()
    said = [_verdict(record, found), record.tally.opening() if record.tally else ""]
    said += _broken(record)
    if record.certain:
        said += _before(record, record.drawn_from) if record.drawn_from else []
        said += _after(record, "after it" if record.drawn_from else "")
        said.append(found.shortage)
        if found.remedy and not record.drawn_from:  # after a draw, `advice` explains it
            said.append(f"The result could be improved: {found.remedy}.")
    elif record.kind == "chances":
        said += _before(record, record.expectations)
        said.append("Chances alone settle nothing about fairness after the draw.")
        if record.instance.constraints:
            said.append("They are taken to come from allocations that keep the constraints.")
    else:
        said += _before(record, record.expectations)
        said += _after(record, "in the draws seen" if record.estimate else "after it")
    said += _left_out(record) if record.distribution else []
    return " ".join(filter(None, said + _mixed(record)))


def verdict(record: AuditRecord) -> str:
    """The headline's first sentence, for an outcome that has allocations. It names nobody."""
    return _verdict(record, avoidable(record))


def _verdict(record: AuditRecord, found: Avoidable) -> str:
    """One short sentence that can be quoted alone. An estimate or a rounded lottery has none."""
    if record.broken_constraints:
        return f"This {'division' if record.certain else 'lottery'} breaks the rules."
    if chances := record.drawn_from if record.certain else record.expectations:
        if record.estimate or (record.rounding and chances.envious.failing):
            return ""
        subject = "The chances in the draw were" if record.certain else "The chances are"
        return f"{subject} {'not fair to everyone' if chances.envious.failing else 'fair'}."
    if not record.judged["ef"].failing:
        return "This division is free of envy."
    if record.is_one_each:
        more = ", and could be improved" * bool(found.remedy)
        return f"This division is not fair to everyone{more}."
    within = f"to within one {record.instance.noun}"
    if record.judged["ef1"].failing:
        return f"This division is not fair, even {within}."
    return f"This division is fair {within}."


def advice(record: AuditRecord) -> list[str]:
    """Whether the envy could be avoided, or else how to find that out."""
    compare, best = option("compare", True), record.comparison
    if not record.certain:
        is_open = record.distribution and record.expectations.envious.failing and not best
        return [f"To find out whether the chances could be fairer, add {compare}."] * bool(is_open)
    if record.drawn_from:
        return _after_the_draw(record, record.drawn_from)
    if not record.judged["ef"].failing:
        return []
    if best and best.lottery and best.require.get("ef") == 1:
        return ["The envy could be avoided: the comparison below has none."]
    if best and best.status == "infeasible" and best.clash == ("ef",):
        others = "keeps the rules and wastes nothing" if best.feasible else "gives out as much"
        return [f"The envy cannot be avoided: every division that {others} has some."]
    if best:
        return []
    if avoidable(record).shortage:
        return [f"To see whether a draw could give everyone fair chances, add {compare}."]
    wanted = f"{option('require', 'ef')} and {compare}"
    return [f"To find out whether any division avoids the envy, add {wanted}."]


def _after_the_draw(record: AuditRecord, chances: Expectations) -> list[str]:
    """A change that would improve a draw's result, and why a fair draw can leave room for one."""
    if not (remedy := avoidable(record).remedy):
        return []
    why = (
        " That does not make the draw unfair. A lottery may need such results, because ruling them "
        "all out can give some people better chances than others."
    )
    return [
        f"Now that the draw is over, {remedy}.{why * (not chances.envious.failing)} You can allow "
        "this change: it keeps every rule, and takes nothing from anyone else."
    ]


def _broken(record: AuditRecord) -> list[str]:
    """For whom a constraint is broken, and the first broken rule about items."""
    said, broken = [], record.broken_constraints
    if agents := list({plain.person(b.agent): 0 for b in broken if b.agent is not None}):
        said.append(f"A rule is broken for {listing(agents, plain.NAMED)}.")
    if of_items := [b for b in broken if b.agent is None]:
        first = plain.Everyday(record.instance).say(phrase_of(of_items[0]))
        opening = "A rule is broken:"
        if len(of_items) > 1:
            opening = f"Rules about items are broken in {len(of_items):,} places. For example,"
        said.append(f"{opening} {first}.")
    return said


def _left_out(record: AuditRecord) -> list[str]:
    """Who gets nothing, and which items nobody gets."""
    said, certain = [], record.certain
    is_told = record.tally and record.tally.nothing == len(record.tally.without_choice)
    if certain and record.setting == "goods" and not is_told:
        [allocation] = record.distribution
        if empty := [agent for agent, bundle in enumerate(allocation) if not bundle]:
            get = "gets" if len(empty) == 1 else "get"
            named = f" ({plain.who(record.instance, empty)})" * (len(empty) <= plain.NAMED)
            said.append(f"{persons(len(empty))}{named} {get} nothing.")
    said += _not_running(record)
    if left := left_over(record):
        noun, state = leftover_words(record)
        verb = "is" if len(left) == 1 else "are"
        what = plural(len(left), noun)
        if len(left) <= LEFTOVERS_NAMED:
            what = listing([_spare(record, name, count) for name, count in Counter(left).items()])
        over = f"{what} {verb} {state}{'' if certain else ' in one outcome or another'}"
        if record.instance.constraints and not (record.wasted or record.broken_constraints):
            opening = re.sub("^the ", "The ", over)
            said.append(f"{opening}, because {_why_left(record)}.")
        else:
            said.append(f"Not everything is given out: {over}.")
    return said


def left_over(record: AuditRecord) -> list[str]:
    """What some outcome gives to nobody, but for the places in what never runs."""
    closed = feasibility.not_running(record.instance, record.distribution)
    return [name for name in record.unallocated if not closed.get(name)]


def _not_running(record: AuditRecord) -> list[str]:
    """Which optional items do not run, or may not."""
    said, closed = [], feasibility.not_running(record.instance, record.distribution)
    for never in (True, False):
        if names := [name for name, always in closed.items() if always == never]:
            verb = ("do" if len(names) > 1 else "does") if never else "may"
            what = re.sub("^the ", "The ", plain.things(record.instance, names))
            said.append(f"{what} {verb} not run{'' if never else ', depending on the draw'}.")
    return said


def _why_left(record: AuditRecord) -> str:
    """Why nobody could take what is left, in outcomes that keep the rules and waste nothing."""
    instance, rules, is_unwanted = record.instance, dict[CountRule, None](), False
    assert instance.constraints
    closed = feasibility.not_running(instance, record.distribution)
    is_full, held = instance.constraints.is_full, enumerate(record.expectations.chances)
    if all(is_full(agent, instance.kinds(bundle)) for agent, bundles in held for bundle in bundles):
        if not instance.is_one_each:
            return "everyone has a full load"
        offered = sum(not closed.get(name) for name in instance.items)
        supply = plural(offered, leftover_words(record)[0])
        supply += ", not counting what does not run," * (offered < len(instance.items))
        return f"everyone is placed: there are {supply} for {persons(len(instance.agents))}"
    for allocation in record.distribution:
        obstacles = feasibility.obstacles(instance, allocation)
        rules |= {x: None for name, x in obstacles.items() if x and not closed.get(name)}
        is_unwanted |= len(obstacles) < len(instance.copies)
    say = plain.Everyday(instance).say
    causes = [
        say(Phrase("{} {}", rule.subject, rule.demand() if rule.most is None else "is full"))
        for rule in rules
    ]
    if len(causes) > plain.NAMED:
        causes[plain.NAMED :] = ["other rules apply"]
    causes = [listing(causes)] if causes else []
    causes += ["nobody who has room for more could use one"] * is_unwanted
    return ", and because ".join(causes)


def leftover_words(record: AuditRecord) -> tuple[str, str]:
    """What to call a copy that nobody gets, and what to say of it."""
    instance = record.instance
    if _has_places(instance):
        return "place", "left empty"
    return instance.noun if len(instance.items) == len(instance.copies) else "item", "left over"


def _has_places(instance: Model) -> bool:
    """Whether a spare copy is an empty place, as in a club or a course."""
    is_shared = len(instance.items) > len(instance.copies) and instance.sign == "goods"
    return is_shared and (instance.is_one_each or "item" in instance.nouns)


def _spare(record: AuditRecord, name: str, count: int) -> str:
    """Such as "the lamp", or "1 copy of Algebra", where others may have been given out."""
    thing = plain.thing(record.instance, name)
    if _has_places(record.instance):
        return f"{plural(count, 'place')} in {thing}"
    if len(record.instance.copies[name]) == 1:
        return thing
    return f"{count} {'copy' if count == 1 else 'copies'} of {thing}"


def _mixed(record: AuditRecord) -> list[str]:
    """Say that both signs occur, and point out a value that is the only one with its sign."""
    if record.setting != "mixed":
        return []
    instance, values = record.instance, record.expectations.appraiser.singles
    consequence = "the items are audited as mixed goods and chores"
    for odd, word in ((values < 0, "dislikes"), (values > 0, "likes")):
        if np.count_nonzero(odd) == 1:
            item, agent = np.argwhere(odd)[0].tolist()
            whom = plain.person(instance.agents[agent])
            what = plain.thing(instance, instance.items[item])
            return [
                f"One value differs in sign from the rest ({whom} {word} {what}), so "
                f"{consequence}. Check that it is not a typing error."
            ]
    return [f"Some values are positive and some negative, so {consequence}."]


def _sentence(record: AuditRecord, when: str, clause: str) -> str:
    """A whole sentence. `clause` must not start with a name, since it may get a capital."""
    allowing = "allowing for entitlements" * bool(record.instance.is_weighted)
    sentence = ", ".join(filter(None, [when, allowing, clause]))
    return f"{sentence[0].upper()}{sentence[1:]}."


def _before(record: AuditRecord, expectations: Expectations) -> list[str]:
    """Who prefers another's chances, by how much at worst, and what could explain it."""
    worst, when = expectations.envious, "before the draw"
    if record.estimate:
        when = f"on average over {plural(record.estimate.draws, 'sampled draw')}"
    if record.instance.rankings and (
        record.certain or "ex-ante-ef" not in in_ranks.any_scoring(record)
    ):
        when += ", counting points for each choice"
    clause = plain.envy_clause(record.instance, worst.failing, "someone else's chances")
    said = [_sentence(record, when, clause)]
    if worst.other is None or not worst.failing:
        return said
    agent, other = (plain.person(record.instance.agents[i]) for i in (worst.agent, worst.other))
    extent = {
        "goods": "{agent} values their own at {part} of {other}'s",
        "chores": "{other}'s would cost {agent} {part} of what their own do",
        "mixed": "{agent} prefers {other}'s",
    }["mixed" if record.instance.rankings else record.setting].format(
        agent=agent, other=other, part=plain.part(worst.factor)
    )
    said.append(f"At worst, {extent}.")
    if record.estimate:
        said += ["Chance alone could explain that."] * (record.estimate.alpha.upper == 1)
    elif record.rounding and explains_envy(expectations, record.distribution, record.rounding):
        said.append("The input's rounding can explain a shortfall that small.")
    return said


def _after(record: AuditRecord, when: str) -> list[str]:
    """Who prefers another's share, and whether one item closes the gap.

    `when` is empty if no draw is spoken of.
    """
    noun, share = record.instance.noun, plain.share(record.instance)
    envious, beyond = (record.judged[name].failing or () for name in ("ef", "ef1"))
    is_plain = record.is_one_each  # so it says nothing that the envy would end without one item
    if not when and not is_plain and (told := _told_in_full(record, envious, share)):
        return told
    clause = plain.envy_clause(record.instance, envious, f"someone else's {share}")
    said = [
        _sentence(record, when, clause + " in some outcome" * bool(envious and not record.certain))
    ]
    if beyond:
        few, verb = len(beyond) <= plain.NAMED, "is" if record.certain else "can be"
        whom = plain.who(record.instance, beyond) if few else f"{len(beyond):,} of them"
        said.append(f"For {whom}, the difference {verb} more than one {noun}.")
    elif envious and not is_plain:
        said.append(f"In every case, the difference is at most one {noun}.")
    return said


def _told_in_full(record: AuditRecord, envious: Collection[int], share: str) -> list[str]:
    """Whose share is envied and which item ends that, if one sentence can say it."""
    instance, expectations, [allocation] = record.instance, record.expectations, record.distribution
    if len(envious) > plain.NAMED or len(envious) * len(allocation) > _PAIRS_SEARCHED:
        return []
    enviers = defaultdict[int, list[int]](list)
    for agent in envious:
        own = expectations.expected(agent, agent)
        for holder in range(len(allocation)):
            if scaled(expectations, agent, holder) > own:
                enviers[holder].append(agent)
    if not 0 < len(enviers) <= 2:
        return []
    envied = defaultdict[tuple[str, str], list[int]](list)  # by who envies, and the item
    for holder, agents in sorted(enviers.items()):
        first, *rest = (envy_enders(instance, allocation, agent, holder) for agent in agents)
        common = set(first).intersection(*rest)
        if (item := next(filter(common.__contains__, first), None)) is None:
            return []
        without = plain.thing(instance, instance.items[item])
        envied[plain.who(instance, agents), without].append(holder)
    whose = plain.who(instance, enviers) if len(enviers) == 1 else "someone else"
    opening = plain.envy_clause(instance, envious, f"{whose}'s {share}")
    if len(enviers) == 1:
        return [_sentence(record, "", f"{opening}; without {without}, nobody would")]
    ends = "; without ".join(
        f"{without}, {who} would no longer envy {plain.who(instance, holders)}"
        for (who, without), holders in envied.items()
    )
    return [_sentence(record, "", opening), f"Without {ends}."]
