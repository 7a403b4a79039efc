"""Imputers: each predicts both potential outcomes for every row, from rows the design allows."""

import numpy as np

from loop_protocol.estimator import settings
from loop_protocol.estimator.imputers.base import Imputed, Trial, Workers
from loop_protocol.estimator.imputers.ensemble import impute_ensemble
from loop_protocol.estimator.imputers.forest import impute_forest
from loop_protocol.estimator.imputers.linear import impute_linear
from loop_protocol.estimator.imputers.strata import form_strata, impute_strata
from loop_protocol.estimator.kernels.compiler import announcing_compilation


def impute(trial: Trial, imputer: settings.Imputer, seed: int, workers: Workers) -> Imputed:
    """Defined for every assignment, even one that leaves an arm empty, so that it is unbiased."""
    covariates = trial.covariates
    if isinstance(imputer, settings.Mean) or not (covariates.numeric or covariates.categorical):
        return impute_strata(trial, np.zeros(len(trial.y), dtype=np.int64))
    if isinstance(imputer, settings.Strata):
        return impute_strata(trial, form_strata(covariates, imputer))
    if isinstance(imputer, settings.Linear):
        return impute_linear(trial)
    with announcing_compilation(workers.progress):
        if isinstance(imputer, settings.Forest):
            return impute_forest(trial, imputer, seed, workers)
        if isinstance(imputer, settings.Ensemble):
            return impute_ensemble(trial, imputer, seed, workers)
        # scikit-learn takes a second to import.
        from loop_protocol.estimator.imputers.learners import impute_with_learner

        return impute_with_learner(trial, imputer, seed, workers)
