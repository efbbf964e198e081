import numpy as np


def table_of(instance):
    distances = instance._distances
    return distances.block(distances.rows, distances.sites)


def content(instance):
    """All that decides the answer, in a form that compares."""
    return (
        list(instance.ids),
        list(instance.site_ids),
        instance.weights.tolist(),
        np.round(table_of(instance), 9).tolist(),
    )
