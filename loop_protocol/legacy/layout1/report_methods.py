from dataclasses import dataclass

from . import estimator_settings as settings
from .plan_models import Outcome, Plan
from .plan_phrases import condition, figure, listed
from .report_formatting import level
from .report_names import Names

CITATION = "Wu and Gagnon-Bartsch, 2018"
_LEARNERS = {
    "ridge": "ridge regression",
    "lasso": "the lasso",
    "elastic_net": "the elastic net",
    "logistic": "penalised logistic regression",
    "knn": "nearest neighbours",
    "gradient_boosting": "gradient boosting",
}


@dataclass(frozen=True)
class Methods:
    plan: Plan
    was: str = "was"
    were: str = "were"

    @classmethod
    def planned(cls, plan: Plan) -> "Methods":
        return cls(plan, "will be", "will be")

    @property
    def names(self) -> Names:
        return Names(self.plan)

    @property
    def unit(self) -> str:
        return "cluster" if self.plan.design.cluster else "participant"

    def design(self) -> str:
        design, names = (self.plan.design, self.names)
        who = f"Clusters ({names.column(design.cluster)})" if design.cluster else "Participants"
        blocks = listed([names.column(column) for column in design.blocks])
        how = {
            "bernoulli": "independently of one another (Bernoulli randomisation)",
            "complete": "with a fixed number in each arm (complete randomisation)",
            "blocked": f"within blocks defined by {blocks}",
            "paired": f"within matched {('pairs' if len(design.arms) == 2 else 'sets')} ({blocks})",
        }[design.type]
        text = (
            f"{who} {self.were} randomised to {listed([*map(names.arm, design.arms)], 'or')}, {how}"
        )
        if design.allocation:
            text += (
                f", in the ratio {':'.join((figure(design.allocation[a]) for a in design.arms))}"
            )
        if columns := list(design.probability_columns.values()):
            text += f", with probabilities recorded for each {self.unit} in {listed(columns)}"
        pairs = listed([" vs ".join(map(names.arm, pair)) for pair in design.comparisons])
        several = f" The comparisons are {pairs}, each made from its two arms alone."
        return f"{text}.{several * (len(design.arms) > 2)}"

    def population(self) -> str:
        rules = [
            f"{self.names.column(r.column)} is {condition(r)}" for r in self.plan.data.eligibility
        ]
        text = f"Participants {self.were} analysed in the arm recorded for them."
        if not rules:
            return f"{text} Every row of the data {self.was} eligible."
        return f"{text} A row {self.was} eligible if {'; and '.join(rules)}."

    def estimand(self) -> str:
        binary = any((outcome.type == "binary" for outcome in self.plan.outcomes))
        return (
            "The estimand is the average treatment effect among the participants analysed: the mean of each one's outcome under treatment minus their outcome under control"
            + ", which for a binary outcome is the risk difference" * binary
            + "."
            + " Each participant counts equally, whatever the size of their cluster."
            * bool(self.plan.design.cluster)
        )

    def estimator(self) -> str:
        unit, kind = (self.unit, self.plan.design.type)
        dropped = f"that {unit} and a random drop from the other arm"
        left_out = {
            "bernoulli": f"that {unit}",
            "complete": dropped,
            "blocked": f"{dropped} of the same block",
            "paired": f"that {unit}'s pair",
        }[kind]
        return f"Effects {self.were} estimated with the leave-one-out potential outcomes (LOOP) estimator ({CITATION}). Each {unit}'s outcomes under both arms {self.were} imputed {self._imputer()}, leaving out at least {left_out}. Randomisation therefore makes the estimate unbiased, whether or not the imputation model is right."

    def _imputer(self) -> str:
        imputer, covariates = (self.plan.imputer, self.plan.covariates)
        columns = [*covariates.all_numeric, *covariates.categorical]
        if isinstance(imputer, settings.Strata) and imputer.by is not None:
            columns = list(imputer.by)
        if isinstance(imputer, settings.Mean) or not columns:
            return "by each arm's mean, without covariates"
        named = [self.names.column(column) for column in columns]
        given = listed(named) if len(named) <= 8 else f"{len(named)} baseline covariates"
        if isinstance(imputer, settings.Strata):
            return f"by each arm's mean within strata of {given} (post-stratification)"
        if isinstance(imputer, settings.Linear):
            slopes = {
                "paired": "within pairs, with slopes common to both arms",
                "blocked": "within blocks, in each arm (with common slopes for small blocks)",
            }.get(self.plan.design.type, "in each arm")
            return f"from {given}, by least squares {slopes}"
        if isinstance(imputer, settings.Forest):
            return f"from {given}, by a random forest of {imputer.trees:,} trees in each arm"
        if isinstance(imputer, settings.Ensemble):
            return f"from {given}, by a weighted average of the mean, ridge regression and a random forest, with penalties and weights chosen within each training set"
        return f"from {given}, by {_LEARNERS[imputer.type]} with {imputer.folds}-fold cross-fitting"

    def inference(self) -> str:
        plan, inference = (self.plan, self.plan.inference)
        source = {"blocked": "within blocks", "paired": "as differences within pairs"}.get(
            plan.design.type, "in each arm"
        )
        sentences = [
            f"Standard errors {self.were} computed from the leave-out residuals {source}{', totalled by cluster' * bool(plan.design.cluster)}. Intervals are two-sided {level(inference.confidence)} t intervals, and tests are {('one' if inference.sides == 1 else 'two')}-sided at α = {figure(inference.alpha)}."
        ]
        sentences += [
            f"For {self.names.outcome(outcome)}, the test {self.was} of {self.criterion(outcome)}."
            for outcome in plan.outcomes
            if outcome.margin
        ]
        if any((outcome.type == "binary" for outcome in plan.outcomes)):
            sentences.append(
                f"Risk and odds ratios {self.were} formed from the adjusted risks, with delta-method intervals; these are consistent but not unbiased."
            )
        if plan.subgroups:
            sentences.append(
                f"Effects {self.were} also estimated within levels of {listed([self.names.subgroup(s) for s in plan.subgroups])}, and compared by Welch's F test of interaction, without adjustment for multiplicity."
            )
        if test := inference.randomisation_test:
            sentences.append(
                f"A randomisation test {self.was} made by repeating the analysis on {test.draws:,} assignments redrawn from the design, or on all of them if there are no more."
            )
        if inference.covariance_check:
            sentences.append(
                f"The covariance between unit effects {self.was} estimated as a check."
            )
        return " ".join(sentences)

    def multiplicity(self) -> str:
        plan = self.plan
        if len(plan.outcomes) * len(plan.design.comparisons) == 1:
            return "There is one primary test, so no adjustment for multiplicity is needed."
        if plan.inference.multiplicity == "none":
            return f"No adjustment {self.was} made for multiplicity."
        secondary = any((outcome.role == "secondary" for outcome in plan.outcomes))
        return f"Holm's procedure {self.was} applied to the primary tests{', and separately to the secondary tests' * secondary}; intervals are not adjusted."

    def missing_data(self) -> str:
        plan, sentences = (self.plan, [])
        by_rule: dict[str, list[str]] = {}
        for outcome in plan.outcomes:
            if not outcome.is_missingness:
                by_rule.setdefault(self._missing_rule(outcome), []).append(
                    self.names.outcome(outcome)
                )
        for rule, outcomes in by_rule.items():
            few = listed(outcomes) if len(outcomes) <= 3 else f"{len(outcomes)} of the outcomes"
            sentences.append(f"For {(few if len(by_rule) > 1 else 'every outcome')}, {rule}.")
        if any((outcome.missing != "refuse" for outcome in plan.outcomes)):
            sentences.append(
                "Unbiasedness is lost if whether an outcome is missing depends on the arm."
            )
        if plan.design.blocks and plan.design.incomplete_blocks == "drop":
            group = "pair" if plan.design.type == "paired" else "block"
            sentences.append(f"Any {group} left with only one arm {self.was} dropped and counted.")
        elif plan.design.blocks:
            sentences.append(
                "The analysis is refused if a block or pair is left with only one arm."
            )
        if plan.covariates.all_numeric or plan.covariates.categorical:
            sentences.append(f"Missing covariates {self.were} handled within the imputation.")
        return " ".join(sentences)

    def _missing_rule(self, outcome: Outcome) -> str:
        if outcome.missing_value is not None:
            return f"a missing value {self.was} replaced by {figure(outcome.missing_value)}"
        if outcome.missing == "complete_case":
            return (
                f"participants with a missing value {self.were} excluded (complete-case analysis)"
            )
        return "the analysis is refused if any value is missing"

    def criterion(self, outcome: Outcome) -> str:
        if outcome.margin:
            margin = figure(outcome.margin * (100 if outcome.type == "binary" else 1))
            amount = self.names.amount(outcome, margin)
            return f"non-inferiority within {amount}, {outcome.better} being better"
        return (
            f"superiority, {outcome.better} being better"
            if outcome.better
            else "a difference in either direction"
        )
