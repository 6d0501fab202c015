"""Read the assignments of OpenReview's matcher, which list the reviewers of each paper."""

from collections.abc import Mapping
from typing import Any

from fairaudit._formats.json_text import listed, mapping, required
from fairaudit._formats.outcomes.builder import Builder
from fairaudit._model.errors import at, warn
from fairaudit._model.keywords import option
from fairaudit._model.outcome import Outcome


def is_assignment(content: Mapping[Any, Any]) -> bool:
    """Whether the first list has entries with a "user", as the matcher writes them."""
    first = next((x[0] for x in content.values() if isinstance(x, list) and x), None)
    return isinstance(first, Mapping) and "user" in first and not isinstance(first["user"], list)


def read(content: Mapping[Any, Any], builder: Builder) -> Outcome:
    """Give each paper to its reviewers, unless the instance's agents are the papers."""
    pairs = []
    for paper, entries in content.items():
        with at(place := f"paper {paper!r}"):
            for entry in listed(entries, "a list of reviewers"):
                user = required(mapping(entry, 'an object with "user"'), "user")
                pairs.append((place, user, paper))
    agents, goods = builder.agents, builder.goods
    if all(user in goods and user not in agents and paper in agents for _, user, paper in pairs):
        warn(
            f"{builder.source}: the instance's agents are the papers, so reviewers are read as "
            f"their items; {option('transpose')} makes the reviewers the agents"
        )
        pairs = [(place, paper, user) for place, user, paper in pairs]
    assignments = ((place, agent, [good]) for place, agent, good in pairs)
    return builder.certain(builder.allocation(assignments))
