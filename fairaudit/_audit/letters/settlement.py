"""What letters say when payments were asked for: the verdict for everyone, and the reader's part.

This is the only part of a letter that rests on other people's values.
"""

from functools import partial

from fairaudit._audit.headline import verdict
from fairaudit._audit.record import AuditRecord
from fairaudit._fairness.subsidy import Subsidy
from fairaudit._reporting import plain


def paragraphs(record: AuditRecord) -> list[list[str]]:
    """Each agent's paragraphs, of which there are none unless the audit looked for payments."""
    if not (subsidy := record.subsidy):
        return [[] for _ in record.instance.agents]
    overall = (
        f"Here is the verdict for everyone, each judged by their own values. {verdict(record)}"
    )
    return [[overall, _payments(subsidy, agent)] for agent in record.instance.agents]


def _payments(subsidy: Subsidy, agent: str) -> str:
    if subsidy.envy_freeable is None:
        return "Whether payments could end all envy was not settled."
    if not (subsidy.payments and subsidy.transfers):
        return "No payments could end all envy, as long as everyone keeps their share."
    if not any(subsidy.payments.values()):
        return "No payments are needed."
    paid, net = subsidy.payments[agent], subsidy.transfers[agent]
    money = partial(plain.money, are_whole=paid.denominator == net.denominator == 1)
    outside = money(paid) if paid else "nothing"
    among = "neither pay nor receive anything"
    if net:
        about = "about " * ((100 * net).denominator > 1)
        among = f"{'receive' if net > 0 else 'pay'} {about}{money(abs(net))}"
    about = "about " * ((100 * paid).denominator > 1)
    return (
        "Payments could end all envy. There are "
        f"two ways, and only one is needed. With money from outside, you would receive {about}"
        f"{outside}. If you all settle among yourselves instead, you would {among}."
    )
