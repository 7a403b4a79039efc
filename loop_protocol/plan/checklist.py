"""What a full statistical analysis plan covers, and which of it this plan leaves open.

The numbers are those of the items in Gamble and others, JAMA 2017; 318: 2337. Items that every
valid plan or its lock settles, such as the design or the signatures, are not listed.
"""

from loop_protocol.plan.models import Plan


def open_items(plan: Plan) -> list[str]:
    study, primary = plan.study, [o for o in plan.outcomes if o.role == "primary"]
    titles = " ".join(section.title for section in study.sections).casefold()

    def section(*words: str) -> bool:
        return any(word in titles for word in words)

    items = [
        ("Item 1", study.registration, "the registry's identifier", "`study.registration`"),
        (
            "Item 3",
            study.protocol_version,
            "which protocol this belongs to",
            "`study.protocol_version`",
        ),
        ("Item 5", study.roles, "who does what", "`study.roles`"),
        (
            "Item 7",
            section("background", "rationale"),
            "why the trial is run",
            _titled("Background"),
        ),
        ("Item 8", study.objectives, "what the trial sets out to learn", "`study.objectives`"),
        ("CONSORT", study.blinding, "who is kept from knowing the arms", "`study.blinding`"),
        ("Item 11", plan.sample_size, "how large the trial is, and why", "`sample_size`"),
        ("Item 13", section("interim", "stopping"), "any early looks", _titled("Interim analyses")),
        ("Item 14", study.unblinding_date, "when the analysis happens", "`study.unblinding_date`"),
        (
            "Item 15",
            all(outcome.time_point for outcome in plan.outcomes),
            "when each outcome is measured",
            "its `time_point`",
        ),
        (
            "Item 19",
            section("adherence", "deviation", "compliance"),
            "what counts as keeping to the protocol",
            _titled("Adherence and deviations"),
        ),
        ("Item 20", plan.populations, "who is in each analysis", "`populations`"),
        ("Item 21", section("screening"), "how screening is reported", _titled("Screening")),
        (
            "Item 22",
            plan.data.eligibility or section("eligib"),
            "who may take part",
            f"`data.eligibility`, or {_titled('Eligibility')}",
        ),
        ("Item 24", plan.data.withdrawal, "why people left", "`data.withdrawal`"),
        (
            "Item 25",
            plan.all_covariates.columns,
            "the arms at baseline",
            "`covariates` or `described`",
        ),
        (
            "ICH E9(R1)",
            all(outcome.estimand for outcome in primary),
            "what each primary result answers when something intervenes",
            "its `estimand`",
        ),
        (
            "Item 27",
            plan.sensitivity,
            "whether the result rests on its assumptions",
            "`sensitivity`",
        ),
        (
            "Item 27",
            plan.subgroups or section("subgroup"),
            "whether any subgroups are examined",
            f"`subgroups`, or {_titled('Subgroups')}",
        ),
        (
            "Item 29",
            section("additional", "further"),
            "other analyses",
            _titled("Further analyses"),
        ),
        ("Item 30", plan.harms or section("harm", "safety"), "how harms are reported", "`harms`"),
        (
            "Item 32",
            section("reference"),
            "the documents that this relies on",
            _titled("References"),
        ),
    ]
    return [f"{source}: {what}. Give {where}." for source, given, what, where in items if not given]


def _titled(title: str) -> str:
    return f"a section titled `{title}` under `study.sections`"
