"""Which rules of the contract a policy keeps."""

from mmassoc.report.blocks import Sheet, TextTable
from mmassoc.report.sheets import Presentation
from mmassoc.results.contract import ContractResult


def summary(result: ContractResult) -> Sheet:
    outcomes = {True: "pass", False: "FAIL", None: "not checked"}
    rows = [[check.rule, outcomes[check.passed]] for check in result.checks]
    return [
        TextTable(f"Contract for {result.policy}", ["rule", "outcome"], rows, words=(1,)),
        *(f"Cause: {check.cause}" for check in result.checks if check.cause),
    ]


PRESENTATION = Presentation("Policy check", summary)
