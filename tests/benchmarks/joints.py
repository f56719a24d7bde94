"""OpenTURNS's two ways to state independent normal variables, from pairs of mean and standard deviation.

The first takes any marginals. The second is for normals alone, and makes its FORM far faster, so both are timed.
"""

import openturns as ot

JOINTS = {
    "OpenTURNS": lambda pairs: ot.JointDistribution([ot.Normal(*pair) for pair in pairs]),
    "OpenTURNS, one `Normal`": lambda pairs: ot.Normal(*map(list, zip(*pairs, strict=True))),
}
