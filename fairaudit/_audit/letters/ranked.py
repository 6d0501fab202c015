"""The letter to someone who gave a ranking. It speaks of her choices, and not of their worth."""

from collections import Counter
from fractions import Fraction

from fairaudit._audit.letters.letter import ROWS_SHOWN, Letter
from fairaudit._reporting import plain, ranks
from fairaudit._reporting.agent_summary import AgentSummary, item_chances
from fairaudit._reporting.document import Block, Table


class RankedLetter(Letter):
    """A letter in places. It shows points only where chances are compared by them."""

    _basis = "choices"
    _verb = "ranked"

    @property
    def _is_by_places_alone(self) -> bool:
        """Whether her envy after the draw is the same under any strict scoring."""
        instance = self._instance
        assert instance.rankings
        is_one_each = instance.is_one_each or self.record.is_one_each
        return instance.rankings.is_strict and is_one_each and not instance.is_weighted

    @property
    def _measure(self) -> str:
        return "your own choices"

    def _envy(self) -> list[str]:
        """Nobody can do better than someone who has her first choice and nothing else to want."""
        has_first = [*map(self._places.get, self._gets)] == [1]
        if self._is_by_places_alone and has_first and not self.reader.envied:
            return []
        said = super()._envy()
        scored = ["That counts points for each choice, and other points could change it."]
        return said + scored * bool(said and not self._is_by_places_alone)

    def _fair_chances(self, reader: AgentSummary) -> list[str]:
        said = super()._fair_chances(reader)
        if not self._shows_points:
            return said
        unit = "costs" if self._chores else "points"
        said.append(f"To compare chances, each choice counts for the {unit} shown below.")
        return said if reader.envied else said + self._price_of_first()

    def _price_of_first(self) -> list[str]:
        """Why her chances are no worse than anyone's, if she has none of her first choice.

        With one item each, chances that beat hers there and not on average must lose lower down.
        """
        assert self.chances
        firsts = [name for name, place in self._places.items() if place == 1]
        is_plain = self._is_by_places_alone and self._instance.is_one_each
        if not is_plain or len(firsts) != 1 or self._alone(firsts[0]) == "0":
            return []
        [name], first = firsts, self._things(firsts)
        if name in self._could_get:
            return []
        if name not in self.chances.possible:
            return [f"Nobody {self._tense('has', 'had')} a chance of {first}."]
        have = self._tense("have", "had")
        return [
            f"You {have} no chance of {first}. In return, you {have} less risk of a poor result "
            f"than those who {self._tense('do', 'did')}, judged by your own list."
        ]

    @property
    def _shows_points(self) -> bool:
        """Whether there are chances to compare, and her verdict could depend on the points."""
        is_sure_of_first = [(self._places.get(x), p) for x, p in self._could_get.items()] == [
            (1, 1)
        ]
        return bool(self.chances) and not (is_sure_of_first and self._is_by_places_alone)

    def _items(self) -> list[Block]:
        """Her ranking, and after it anything else that she may get."""
        places, possible = self._places, self._gets | self._could_get
        ranked = sorted(places, key=lambda name: (places[name], plain.alphabetical(name)))
        shown = [x for k, x in enumerate(ranked) if k < ROWS_SHOWN or x in possible]
        rows = []
        for name in (*shown, *(name for name in possible if name not in places)):
            row = {"Your choice": ranks.choice(places.get(name)).capitalize()}
            row[self._instance.nouns.get("item", "name").title()] = name
            if self._shows_points:
                row["Cost" if self._chores else "Points"] = self._alone(name)
            if self.chances:
                row["Your chance"] = self._likelihood(name)
            if self.record.certain:
                count = self._gets.get(name, 0)
                row["You do it" if self._chores else "You get it"] = (
                    "Yes" + f" (×{count})" * (count > 1) if count else "No"
                )
            rows.append(row)
        tables = [Table([*rows[0]], [[*row.values()] for row in rows])] if rows else []
        return [*tables, *self._risk()]

    def _risk(self) -> list[Block]:
        """Her chance of getting none of her choices, which the table does not show."""
        if not self._places:
            return ["You did not rank anything."]
        if not self.chances or self._chores:
            return []
        if not (self.record.distribution or self._instance.is_one_each):
            return []  # a matrix of chances does not show it
        expectations = self.chances.expectations
        held = expectations.chances[self.reader.agent].items()
        pleased = sum(w for x, w in held if any(name in self._places for name in self._names(x)))
        if (risk := 1 - Fraction(pleased, expectations.unit)) <= 0:
            return []
        verb = self._tense("is", "was")
        return [f"Your chance of getting none of your choices {verb} {plain.chance(risk)}."]

    def _bundles(self) -> list[Block]:
        """The shares that a lottery may give her, unless each is a single item."""
        if len(self.record.distribution) < 2 or max(map(len, self._bundle_chances)) < 2:
            return []
        unit, weights = self.record.expectations.unit, Counter[tuple[str, ...]]()
        for bundle, weight in self._bundle_chances.items():
            weights[self._names(bundle)] += weight
        rows = [
            [ranks.with_places(names, self._places), plain.chance(Fraction(weight, unit))]
            for names, weight in weights.most_common(ROWS_SHOWN)
        ]
        rest = [f"These are the likeliest {len(rows)} of {len(weights):,} possibilities."]
        return [*rest * (len(rows) < len(weights)), Table(["You may get", "Chance"], rows)]

    def _comparison(self) -> list[Block]:
        """What she would most like of what the others have."""
        instance, reader = self._instance, self.reader
        if not reader.envied:
            return []
        holder = plain.person(instance.agents[reader.best_other])
        who = holder if self.name_others else "someone else"
        if self.record.certain:
            [allocation] = self.record.distribution
            names = self._names(allocation[reader.best_other])
            what = ranks.with_places(names, self._places, "your ") if names else "nothing"
            return [f"Of what the others get, you would most like {what}, which {who} gets."]
        chances = item_chances(self.record.expectations, reader.best_other)
        what = ranks.chances_by_item(chances, self._places)
        return [f"Of the others' chances, you would most like {who}'s: {what}."]

    def _legend(self) -> list[Block]:
        """Which answers rest on a scoring, which she never gave."""
        shown = {name for factors in self._sections().values() for name in factors}
        scored = shown - {"ef", "ef1", "efx"} if self._is_by_places_alone else shown
        if not scored or (scored == {"ex-ante-ef"} and self._is_by_places_alone):
            return []  # the letter has said how chances are compared
        return ["These answers count points for each choice, and other points could change them."]
