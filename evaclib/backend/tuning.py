"""The tuned solvers' thresholds, each with its reason. None can make a plan invalid or a bound false.

They are read at each use, so a test can lower one to send a tiny instance down the path for large ones.
"""

# Flows. Sizes are arcs, mostly of the time-expanded network.
CHILD_ARCS = 200_000, 60_000  # a larger max-flow, or min-cost flow, takes seconds and must be stoppable
LANE_ARCS = 15_000  # the most for an integer programme to choose the lanes in a few seconds
EARLIEST_ARCS = 2_500  # the most for it to weigh the total arrival time too
OWN_LANE_ARCS, OWN_LANE_LINKS = 100_000, 5_000  # beyond these, shunning reversed lanes doubles the time
CURVE_ARCS = 200_000  # of max-flows for the curve `most` in a plan, which only describes it
ROUGH_ARCS = 1_500_000  # beyond these, a steady flow is start enough for a joint search
FEW_SOURCES = 20  # up to which each gets a static bound of its own
NEAR_JUNCTIONS = 1_500  # kept about the sources, and about the pickups; a cut elsewhere is seldom narrow
MANY_PAIRS = 20_000  # of pickups and shelters, beyond which the paper's better bounds take seconds
PAIRS_A_SECOND = 100_000  # that the best of them gets through, with time to spare

# Rounds, in annealing moves: the fewest, and so many for each trip
FIRST_ROUND = 20_000, 100  # short, since most small problems are solved in it
LONG_ROUND = 10_000_000, 4_000  # about a second; after that, more rounds beat longer ones
START, LONGEST_START = (400_000, 3_000), 10_000_000  # for a plan that only starts a later search
JOINT_ROUND = 300_000, 4_000  # about as long as routing the people once
POLISH = 50_000  # for tours that an exact programme has made
EXACT_FROM, FINE_FROM = 100_000, 1_000_000  # the shortest rounds worth an exact flow, and a finer grid
THOROUGH_MOVES = 3_000  # for each trip, without which a run cannot recover from a hot start
TINY_ROUND = 1_000_000  # whose size the exact flow may have, where it stands in for annealing
DIVE_SHARE = 0.05  # a dive takes about this share of the work that the linear programme has had
MOVES_PER_NODE = 2_000  # of a joint round, for each node that its exact programme may search


def moves(size: tuple[int, int], trips: int) -> int:
    """The length of a round."""
    return max(size[0], size[1] * trips)


# Compiling
UNCOMPILED_WORK = 40_000  # table entries that a kernel fills as plain Python: about the time to load it
FEW_ARCS = 100  # up to which shortest paths are found without SciPy, which takes longer to load
TINY = 12, 500  # busloads and arcs up to which the exact flow is quicker than compiling the annealer

# Annealing. First and last temperature, in mean trips; the weight of total time; the share of the bound
# below which a bus's time is free; and how fast the pressure on a late bus grows. Each run draws one row,
# since no row was best on all of the benchmark's kinds of instance.
THOROUGH = [
    (0.25, 0.1, 0, 0, 0),
    (0.3, 0.1, 0.1, 0, 0),
    (0.1, 0.02, 0.3, 0.9, 0.003),
    (0.05, 0.02, 1, 1, 0.01),
    (0.05, 0.01, 0.1, 0, 0),
    (0.2, 0.03, 0.5, 0.9, 0.03),
    (0.05, 0.02, 0.3, 1, 0.01),
]
GENTLE = [
    (0.02, 0.005, 0.1, 0.9, 0.003),
    (0.02, 0.015, 1, 0.9, 0.003),
    (0.02, 0.01, 0.3, 0.9, 0.001),
    (0.01, 0.005, 0.1, 0, 0.01),
    (0.2, 0.03, 3, 0.9, 0.003),
]
WARM = [
    (0.8, 0.1, 3, 0.9, 0.003),
    (0.3, 0.05, 2, 0.9, 0.003),
]  # for what a rounding leaves
PRIZE_COLLECTING = 60, 0.1, 0.01  # the cost of a load that is left, and the temperatures, in mean trips
PRIZE_ROUND, LONGEST_PRIZE_ROUND = (2_000, 5_000), 2_000_000  # the moves of one of its runs
PRIZE_PATIENCE = 3  # runs in a row that may be in vain
UNWATCHED_MOVES = 300_000  # a shorter run ends before a thread could stop it
MANY_LOADS = 100  # from here on, starting afresh loses more than a run wins back
MOVE = 70  # the work of one move, in the linear programme's units of about a nanosecond
MIXED_MOVE = 3  # times as long, since with kinds of bus each route is driven in full
CACHED_LOADS = 2_500  # with more, a move waits for memory, and the linear programme would wait for it
PAPER_START = 1.15  # if waiting for everyone makes H4 slower than this, no such plan is a useful start

# The linear programme over routes
GRID = 60, 10**7  # cells for each leg of a route, so that rounding costs under 1%; most table entries
FINE_GRID = 10_000, 2 * 10**7  # likewise, once the coarse grid has said all it can: often exact
REFINING = 8  # times as many cells at each stage between them; one leap takes twice as long in all
CELLS = 400, 100_000  # fewer save nothing, and more do not fit in the cache
ROUTES = 60  # offered in each round: more make the programme slow, and fewer make many rounds
SMOOTHING = (0.7, 0.3, 0)  # weights of the best duals so far; each is tried if the last finds no route
FIRST_BOUND = 3e7  # work before the first round, in which most small programmes settle
DIVE_ROUNDS = 10  # of pricing between one fixing and the next: enough to repair what it spoilt
ROUNDING = 300, 20  # loads and buses from which the programme uses enough routes whole to be rounded
ROUNDING_STEPS = 100, 25, 25  # rounds of pricing in each; with fewer, the programme spares no bus
ROUNDED_UP = 0.14  # of the buses that the whole routes leave, in each step; more often strands some loads
SPARED_STEPS = 500  # at which the arrivals left for the other buses are counted

# The exact questions
MOVES_PER_ARC = 400  # an exact flow may have one arc for so many moves of the round, to take as long
ARC_NODES = 10_000  # arcs times nodes of an exact programme that take as long as a million moves
COUNTS = 3_000  # of trips, over all buses, beyond which the knapsack takes longer than the exact flow
COUNT_PAIRS = 1_000  # beyond which even estimating that is wasted

# Joint planning. Sizes are arcs of the time-expanded network.
JOINT_DIVE_LOADS = 300  # with more, following the fractional plan does as well as a dive
JOINT_DIVES, JOINT_BOUND = 4, 2e9  # in each round; and the least work that its linear programme gets
FEED_SHARE = 0.7  # of a stage's time for routing people, so that some is left for their buses
EAGER_STEPS = 3  # by which a dive may miss the best plan, since annealing can win them back
MONOLITHIC_ARCS = 60_000  # the most that SCIP gets through in a time limit
SAT_PEOPLE = 10_000  # CP-SAT answers some of what SCIP cannot, but has erred on very large numbers
SAT_PROOF = 1_000_000  # people beyond which its knapsack only suggests plans: it has erred near 10⁸
MONOLITHIC_AT_ONCE = False  # the Benders master is much quicker, and usually settles the question
TIDY_ARCS = 60_000  # the most for a min-cost flow, which gives direct routes; a max-flow's wander
EARLY_STAGES = 8  # max-flows that stand in for that min-cost flow; more bring people hardly sooner
FEED_MOVES = 120  # of a round for each arc of a larger network, so that buses get as long as people
LEEWAY = 0.3  # of the whole time, by which they may miss a deadline of an unfinished linear programme
FEED_ARCS = 1_200_000  # beyond these a max-flow takes seconds, and a steady flow must do
CUT_ARCS = 25_000, 1_500_000  # the coarse copy in which cuts are first sought, and the finest
CUT_TOLERANCE = 1e-3  # a constraint missed by less than this share of everyone is not worth a row
GROUPS = 4, 3  # pickups and sources up to which every group of them gets its own bound
FEW_TRIPS = 300  # with more, the first loads hardly matter, and buses gain more from time than from paths
FIRST_STEPS = 1_000  # in which to follow how the first load gathers
SINGLES = 50  # pickups up to which each gets its own bound, where no cut would find it
PARTIAL_MOVES = 400_000  # the round whose size the exact count of a partial plan may have
PARTIAL_WORK = 30  # on each number of people, so that one which is just too many does not take for ever
BOUND_ROUND, BOUND_LENGTH = 1e8, 200  # work between looks at the clock, and the most rounds of a bound

# The master problem. A cost of 1 is that of one person who is late.
LEFT_COST = 50  # of a person who is left
SHUNNED = 5  # of a hairpin or of needless danger, which are therefore only for those who would be left
GIVING_WAY, HAIRPIN = 0.003, 155  # of leaving, joining or crossing a major street; degrees of a hairpin
STEP_COST = 0.03  # of a person who is safe a whole horizon later, so that clearance comes first
TRAVEL_COST = 1  # a step on the road counts so many more: enough to rule out idle detours
REVERSAL_COST = 2e-4  # the share of the clearance time that a reversed road must save
ALL_REVERSED = 0.3  # and that all the roads in use must save together, which on a large map is less
PERIODS, CHANGING_PERIODS = 8, 24  # the most; where roads close, it matters when each is used
COARSE_PERIODS = 2  # the most, where it only shares many sources out among the pickups
MASTER_TERMS = 40_000  # that HiGHS solves in some tenths of a second; a larger problem gets fewer periods
NEARLY_FULL = 0.9  # a row that is loaded so far is taken in with those that are broken
NEAR_SHELTERS = 6  # the fewest that each pickup's buses are modelled as serving: more seldom change a choice
LARGE_SOURCE = 0.1  # of all who drive. Cars that pass such a source queue with those that pull out there,
KEEPING_AWAY = 1.25  # so paths keep away, unless the cut bound then grows by more than this factor
MORE_DANGER = 1.25  # a path that enters the zone may be in it so many times as long as its source's safest

# Path generation
POOL, NEW_PATHS = 120, 400  # paths kept however long they have been idle, and the most new ones in a round
SINK_GROUPS = 8  # of sinks, to each of which every source has a path from the start
TREES, TREE_LINKS = 6, 500_000  # shortest-path trees in a round, and the most links in them together
SPANS = 6  # of time, each with its own prices, where roads close
IMPATIENCE = 100  # a perturbed tree weighs travel time by up to so many times as much
PATIENCE = 3  # rounds in which the cost must fall by these shares of everyone and of those who are late:
STALL, STALL_LATE = 3e-4, 0.03
HORIZON_TOLERANCE = 0.004  # the master problem is hardly more exact than this
NEAR_ROADS = 2_500  # about the sources, and the sinks, that a bound prices; more are slow, and add little
REORDERINGS, REORDERING = 4, 0.1  # list schedules for one deadline; the share of people that they may mend

# Negotiation. A cost of 1 is that of a person who is safe at the horizon.
MANY_SOURCES = 40  # beyond which it takes the lead, as path generation closes in too slowly
SWEEPS, MOVES = 80, 600  # the most sweeps, unless they make fewer moves than this
FIRST_MOVES = 300  # of the first one, even if time is up: with fewer, its plan is often far worse
TICKS, LINK_TICKS = (200, 1500), 2e7  # to the horizon: the most on a large and a small map, and on all links
QUANTA = 24  # parts of a source's mean rate
STIFFNESS = 1, 50  # the charge for an overload of 100%, at first and at last
SOFTNESS, OVERTIME, SOONER = 0.07, 1.5, 0.1  # see `paths/loading.lateness`
STAYING, DISPLACED = 10, 1  # of a person who does not leave, and of one whose reversed lanes are taken back
REVERSED_LANE, ANOTHER_PATH = 0.004, 0.003  # for each person on one link, and for each of a source's people
OPPOSED = 0.3  # of a person who turns across oncoming traffic that fills a lane, which no rule limits
FEW_PEOPLE = 100  # a smaller source pays as much for another path as one of these
STRAGGLERS, PRESSURE = 0.003, 0.02  # the horizon ignores this share of people, and aims so much sooner
PROBES, NOISE = 4, 0.3  # departure times that a search for a path weighs; the most that it perturbs a time
# Rows for `paths/negotiation.Manner`. Many sources gain more from further sweeps than from long searches.
# Where roads close behind a few, their first paths seldom take everyone: prices and noise must shift them.
THOROUGH_SEARCH = 1.0, 8_000, 5, 0.15, 0.4, 0, False
HASTY_SEARCH = 0.4, 3_000, 40, 0.15, 0.4, 0, False
TIGHT_SEARCH = 1.0, 8_000, 5, 0.8, 0.01, 0.6, True
COOLING = 0.8  # the share of a negotiation after which it has no noise
GUIDED = 2  # times all the links that the searches look at before their guide is renewed
FIRST_AIM = 1.25  # times a bound, for the first horizon
ALL_PATHS = 2  # more than any source starts with, where there is no limit
SINK_STIFFNESS = 8  # times a link's, as no later schedule can mend an overloaded sink
SINK_SWEEPS = 6  # in a row that may fail to place those for whom their sink has no room in the end
PAUSES = 0.4, 0.1  # the shares of a negotiation before its paths are first tried, and between tries

# The buses in a negotiation
SEAT_STIFFNESS = 20, 1.8  # a factor and a power of a link's: soft at first, as seats come in busloads
SEAT, DRIVING = 0.01, 1  # the costs of a seat that is offered, and of a bus that drives up to the deadline
CALLS, LABELS = 12, 4  # at one stop, that a tour's prizes tell apart; and labels for each stop and tick
TOLL, CHEAP_TOLL = 0.3, 1  # the buses' share of a lane's worth to the evacuees; one not worth a detour
DETOURS = 5  # times in a negotiation that ways round the dear lanes are sought
TOLL_MEMORY = 0.98  # the share of a toll that outlasts a sweep, so that a lane once wanted stays free
TOURS_A_SOURCE = 3  # the most buses that take another tour in a sweep, for each source
BUS_NOISE = 0.3  # at first, on the price of each pickup's seats
NEGOTIATED_STOPS = 60  # the most pickups and shelters, as a tour's labels grow with their square
NEGOTIATED_DRIVES = 2_000  # depots times pickups times shelters, beyond which finding the ways takes seconds
NEGOTIATED_ROADS = 20_000  # and likewise the most roads
NEGOTIATED_SHARE = 0.6  # of its stage, after which it starts no further negotiation if there is a plan
NEGOTIATIONS_IN_VAIN = 5  # in a row, after which a plan that moves all who can be is seldom bettered
FIRST_DEADLINE = 1.15, 1.5  # times the master problem's horizon: too late a one does less harm than too soon
SOONER_DEADLINE = 0.1, 0.6  # the shares of the way from the best plan's end to that horizon

# The search on paths
TRIALS_IN_VAIN, COLLECTION_TRIALS = 12, 4  # after which more seldom help
BUSES_LAG = 1.05  # buses that end so many times as late as the collection set the pace
BLIND = 1.35  # if they end so much after a negotiation's horizon, better tours will not save its plan
OTHER_CYCLES = 0.3  # the share of the idle shuttle cycles that keep their lanes in a later trial
HOPELESS = 1.03  # an assignment whose horizon is so much later than the best plan is not scheduled
TRIAL_WORK, DISPATCH_WORK = 3, 0.3  # for the joint search in a trial, and for the buses of a schedule
CORRIDORS = 80  # the most paths of an aggregated network; with more, most rates are below one person a step
LATE_CASES = 100  # that the search for a first drivable plan may still solve, once time is over
CUTOFFS = 6  # times for which a bus has a way round the roads that have closed

# Post-optimisation
SPARE_PATHS = 200  # in use, beyond which none are kept in reserve
TRIFLE, PRICE_OF_SIMPLICITY = 0.01, 0.02  # of the total time: too little to matter; worth a simpler plan
CLEARLY_SOONER = 0.03  # of the time of the last by road: worth more departure windows
SIMPLER_TRIES, SIMPLER_PATHS = 60, 1_500  # changes tried to simplify a plan, and paths timed anew for them
FEW = 0.1  # a path with a smaller share of its source is the first to go
PRICE_OF_STAGES = 0.05  # of the total time, in all: worth windows that can be kept
STAGING_MOVES, STAGING_PATIENCE = 3_000, 50  # at most; and in vain, for each path
RUINED, REPAIRS = 5, 20  # paths in a move, at most; moves in vain after which a change is given up
RUINED_PER_WORK = 4_000
# The chances that a move ruins a path on the same link, that a path takes all, and that it waits for room
RUIN_BY_LINK, TAKE_ALL, WAIT_FOR_ROOM = 0.6, 0.2, 0.6
# Staging counts in windows. These are for too short a window, the smallest path, a change of rate, and a
# person who misses a deadline; and the temperature.
RUSHED, TINY_PATH, ANOTHER_RATE, MISSED, STAGING_HEAT = 2, 6, 0.3, 0.6, 0.3
HASTEN = 20_000  # trips times buses up to which trips are dealt again

# What takes about as long as a unit of a clock's work
TERMS_PER_WORK, LINKS_PER_WORK, BATCHES_PER_WORK = 50_000, 500_000, 1_500
MOVES_PER_WORK, SEEN_PER_WORK = 400, 400_000  # of a negotiation, and links that its searches look at
TOURS_PER_WORK, DETOUR_LINKS_PER_WORK = 3_000, 8_000  # and its buses' tours, and links to find their ways on
CUT_LINKS_PER_WORK = 50_000  # of a network in which a Benders cut is sought
ROADS_A_SECOND = 100_000  # that are written out and checked once the search is over
