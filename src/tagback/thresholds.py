"""The sizes at which one algorithm gives way to another, each with its reason.

They are about time and memory. All are counted from a model's size and never timed, so results do not depend on the
machine. `benchmarks/scale.py` and `benchmarks/tuna.py` show the effect of changing one.
"""

# Recording a model

# Running sums that are written out in full need no operation on the tape, but their terms grow with the square of the
# steps. Beyond this many in all, they are built from the totals of blocks.
MOST_TERMS_IN_RUNNING_SUMS = 50_000
# With more cells, a likelihood leaves out the terms of those that are empty. A bootstrap then records it again in full.
MOST_CELLS_FOR_ANY_DATA = 10_000
# Up to this many cells times effects, a formula's design matrix is factored as a dense one. Beyond it, the SVD is slow.
LARGEST_DENSE_DESIGN_MATRIX = 200_000

# Derivatives

# Up to either size, a dense Jacobian costs less than keeping track of its zeros.
MOST_UNKNOWNS_FOR_DENSE_JACOBIAN = 64
MOST_ENTRIES_FOR_DENSE_JACOBIAN = 150_000
# Beyond this many links of the chain rule times unknowns, the coloured Hessian saves more than Numba takes to load.
# Unknowns that never meet share a colour, so no more than MOST_COLOURS_EXPECTED of them are counted.
LEAST_WORK_FOR_COLOURED_HESSIAN = 16_000_000
MOST_COLOURS_EXPECTED = 128
# A model's objective and its expected values need nearly the same graph. Beyond this many variables of the tape times
# unknowns, counted in the same way, the Hessian is coloured, and skips the rows that it does not need. They then share.
LEAST_WORK_FOR_SHARED_GRAPH = 8_000_000

# Newton's method

# The batch back end takes a moment to load, so it serves only batches of some size; and it holds dense matrices.
FEWEST_DATA_SETS_FOR_BATCH_BACKEND = 50
MOST_UNKNOWNS_FOR_BATCH_BACKEND = 160
# With fewer unknowns, a dense Cholesky factor is as quick as the Schur complement.
FEWEST_UNKNOWNS_FOR_SCHUR = 700
# Among fewer random effects, a dense Cholesky factor is as quick as a sparse one.
FEWEST_EFFECTS_FOR_SPARSE_CHOLESKY = 400
# Among more unknowns than this, some are always ill-behaved. Each is then damped by itself, so that it does not hold
# the others back, and the search stops at a coarser tolerance.
MOST_UNKNOWNS_FOR_COMMON_DAMPING = 200

# After a fit

# Eigenvectors cost ten times as much as a pivoted Cholesky factor, which from this size on is worth saving.
FEWEST_UNKNOWNS_FOR_PIVOTED_CHOLESKY = 300
# Each further starting point costs a whole search, so a model with more unknowns has only one. So has one whose Newton
# step counts for more than this in its compute budget, which takes some hundreds of thousands of cells.
MOST_UNKNOWNS_FOR_RESTARTS = 200
MOST_WORK_OF_A_STEP_FOR_RESTARTS = 0.4
# A profile takes dozens of refits for each value, so a larger model is profiled one value at a time, on request.
MOST_UNKNOWNS_FOR_PROFILES = 300
# Finding out whether one model is nested in another takes a search for each pair.
MOST_MODELS_FOR_LIKELIHOOD_RATIOS = 16
MOST_UNKNOWNS_FOR_LIKELIHOOD_RATIOS = 300
