"""Classifiers, fitted with even class priors and turned into plain arrays.

scikit-learn takes longer to load than the default method takes to cross-validate, so it is loaded
only by the methods that need it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from hybridctl.processing.arrays import Floats, Ints
from hybridctl.processing.decoders.classifiers import Forest, Linear
from hybridctl.processing.decoders.fitting.examples import Examples

Learner = Callable[[Floats, Examples], Linear]  # from features (examples, pieces, features)

_STRENGTHS = (0.003, 0.01, 0.03, 0.1, 1.0)  # scikit-learn's C
_LEAST_SEPARATION = 0.2
_PLATT_PENALTY = 0.1
_WILDEST_SCORE = 20  # deviations


def fit_evenly(estimator: Any, rows: Floats, targets: Floats | Ints) -> Any:
    """Fit a scikit-learn estimator, with the same total weight on each class.

    A cross-validation makes hundreds of small fits. `class_weight="balanced"` and the checks of
    the settings would take longer than the fits themselves.
    """
    from sklearn import config_context

    with config_context(skip_parameter_validation=True):
        return estimator.fit(rows, targets, _even_weights(targets))


def _even_weights(targets: Floats | Ints) -> Floats:
    _, classes, counts = np.unique(targets, return_inverse=True, return_counts=True)
    return np.asarray(len(targets) / (len(counts) * counts[classes]))


def ledoit_wolf(centred: Floats) -> float:
    """The share by which to shrink the covariance of (rows, features) towards a sphere."""
    rows, size = centred.shape
    products = centred.T @ centred if size < rows else centred @ centred.T
    norm = np.sum(products**2) / rows**2
    scatter = (np.mean(np.sum(centred**2, axis=1) ** 2) - norm) / rows
    distance = norm - (np.trace(products) / rows) ** 2 / size
    return float(np.clip(scatter / distance, 0, 1)) if distance > 0 else 0.0


def platt_slope(scores: Floats, classes: Ints) -> float:
    """Of a logistic regression through the origin, with a weak L2 penalty, by Newton's method."""
    signed, weights, slope = scores * (2 * classes - 1), _even_weights(classes), 0.0
    for _ in range(50):
        wrong = (1 - np.tanh(slope * signed / 2)) / 2
        curvature = weights @ (signed**2 * wrong * (1 - wrong)) + _PLATT_PENALTY
        slope += (step := (weights @ (signed * wrong) - _PLATT_PENALTY * slope) / curvature)
        if abs(step) < 1e-9:
            break
    return float(slope)


def discriminant(features: Floats, examples: Examples) -> Linear:
    """Linear discriminant analysis, with Ledoit and Wolf's shrinkage."""
    rows, classes, mean, deviation = _standardised(features, examples)
    means = np.array([rows[classes == label].mean(axis=0) for label in np.unique(classes)])
    residuals = rows - means[classes]
    # With very few trials the estimate of the shrinkage itself fails, and falls to nothing.
    shrinkage = max(ledoit_wolf(residuals), 1 / len(rows))
    covariance = (1 - shrinkage) * residuals.T @ residuals / len(rows)
    covariance += (shrinkage * residuals.var() + 1e-9) * np.eye(rows.shape[1])
    weights = np.linalg.solve(covariance, means.T).T
    return _linear(weights, -0.5 * (weights * means).sum(axis=1), mean, deviation)


def tuned_logistic(features: Floats, examples: Examples) -> Learner:
    """L2 logistic regression, at the strength with the least loss in an inner cross-validation."""
    from sklearn.linear_model import LogisticRegression

    def at(strength: float) -> Learner:
        def logistic(features: Floats, examples: Examples) -> Linear:
            rows, classes, mean, deviation = _standardised(features, examples)
            model = LogisticRegression(C=strength, solver="newton-cholesky")
            fitted = fit_evenly(model, rows, classes)
            return _linear(fitted.coef_, fitted.intercept_, mean, deviation)

        return logistic

    def loss(learner: Learner) -> float:
        signed = held_out_scores(learner, features, examples) * (2 * examples.classes - 1)
        return float(np.logaddexp(0, -signed).mean())

    return min(map(at, _STRENGTHS), key=loss)


def held_out_scores(learner: Learner, features: Floats, examples: Examples) -> Floats:
    """Each example's score (examples,) from a classifier that has not seen its trial."""
    labels = Examples({}, examples.classes, examples.trials, examples.runs)
    scores = np.zeros(len(examples))
    for held in labels.inner_folds():
        fitted = learner(features[~held], labels[~held])
        scores[held] = fitted.log_odds(features[held]).mean(axis=1)[:, 0]
    return scores


def held_out_separation(
    learner: Learner, features: Floats, examples: Examples
) -> tuple[float, float]:
    """How many deviations part the classes' held-out scores, and that deviation.

    The first is the slope of Platt's scaling, with the boundary left where it is.
    """
    scores, classes = held_out_scores(learner, features, examples), examples.classes
    deviation = np.sqrt(np.mean([scores[classes == label].var() for label in (0, 1)])) + 1e-12
    slope = platt_slope(np.clip(scores / deviation, -_WILDEST_SCORE, _WILDEST_SCORE), classes)
    return max(slope, _LEAST_SEPARATION), float(deviation)


def calibrated(learner: Learner, features: Floats, examples: Examples) -> Linear:
    """A classifier whose output is log-odds, fit to be added to another's.

    Its separation loses a standard error, so that a signal which did well by luck gets little say.
    """
    separation, deviation = held_out_separation(learner, features, examples)
    error = 2 / np.sqrt(len(np.unique(examples.trials)))
    trusted = max(separation - error, _LEAST_SEPARATION / 2)
    return learner(features, examples).times(trusted / deviation)


def random_forest(features: Floats, classes: Ints) -> tuple[Forest, Floats]:
    """A forest on features (examples, features), and each feature's importance."""
    from sklearn.ensemble import RandomForestClassifier

    fitted = RandomForestClassifier(100, class_weight="balanced", random_state=0)
    trees = [estimator.tree_ for estimator in fitted.fit(features, classes).estimators_]
    roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
    children = []
    for root, tree in zip(roots, trees, strict=True):
        both = np.column_stack([tree.children_left, tree.children_right])
        children.append(root + np.where(both < 0, np.arange(tree.node_count)[:, None], both))
    forest = Forest(
        roots=roots,
        feature=np.maximum(np.concatenate([tree.feature for tree in trees]), 0),
        threshold=np.concatenate([tree.threshold for tree in trees]),
        children=np.vstack(children),
        shares=np.vstack([tree.value[:, 0] for tree in trees]),
    )
    return forest, fitted.feature_importances_


def _standardised(features: Floats, examples: Examples) -> tuple[Floats, Ints, Floats, Floats]:
    """A row and a class for each piece, and the mean and deviation that were taken out."""
    rows = features.reshape(-1, features.shape[-1])
    mean, deviation = rows.mean(axis=0), rows.std(axis=0)
    deviation = np.where(deviation > 1e-9, deviation, 1.0)
    return (
        (rows - mean) / deviation,
        np.repeat(examples.classes, features.shape[1]),
        mean,
        deviation,
    )


def _linear(weights: Floats, bias: Floats, mean: Floats, deviation: Floats) -> Linear:
    if len(weights) > 1:  # a row for each class, rather than one against rest
        weights, bias = weights[1:] - weights[0], bias[1:] - bias[0]
    return Linear(weights=(weights / deviation).T, bias=bias - weights @ (mean / deviation))
