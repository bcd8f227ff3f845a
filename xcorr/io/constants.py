"""The numbers by which the readers guess a layout, and their limits on size.

Those without a derivation were chosen on sample files and generated tables.
"""

# What values say about a table's axes. A level is the logarithm of a row's or column's size.
ROWS_INSPECTED = 256  # enough for medians, and quick on any file
CHANCE_ERRORS = 4  # levels that differ by fewer standard errors are noise
MAD_TO_SIGMA = 1.5  # a normal distribution's width is 1.48 median absolute deviations
MOST_SAMPLE_SPREAD = 1.0  # samples differ in size by less than a factor of e ...
MOST_SPREAD_RATIO = 0.5  # ... and by this share of what the times do
FALLING_ROWS = 6  # a correlator falls at each of its first times, before noise takes over ...
LEAST_FALL = 1.0  # ... and by a factor of e in all
LEAST_TIME_SPREAD = 0.3  # if it does not, its times must differ in level by this ...
LEAST_SPREAD_RATIO = 5  # ... and by so many times what its samples do
LEAST_EARLY_DECAY = 1.5  # the factor by which a column of means falls over four times
ROUNDING = 1e-6  # an imaginary part this much smaller than the real one is rounding
REPEATED_VARIANCE = 0.4  # the share of the levels' variance that a repeated course explains
AS_GOOD = 0.8  # a multiple of its length explains as much, but for noise
MOST_ASYMMETRY = 0.2  # of a mean matrix, against the differences of its rows; noise gives 1.4
LONGEST_EXACT = 2000  # times; a longer column of numbers is hardly one correlator

# What tells a column of labels from one of values that happen to be whole
CONVINCING_ROWS = 8  # so many measurements are in increasing order once in 8! = 40,320 tables
FEWEST_TIMES = 4  # so many measurements do not rise in equal steps by chance
MOSTLY_RISING = 0.85  # the share of rising steps in configuration numbers that were restarted
ROUNDED_TO_WHOLE = 1e5  # from here on, the six digits of C's %g print no decimals
NEIGHBOUR_RATIO = 1e3  # values at successive times differ by less than this factor
LATEST_FIRST_TIME = 64  # configuration numbers start later, after thermalisation
WIDEST_TIME_STEP = 4  # on average; configurations are usually farther apart
TELLING_ROWS = 2**20  # enough of a long table to hold several values of both of its labels
MOST_PADDING = 100  # labels that fill less than one place in so many are not what they seem
MISSPELLING = 0.8  # the likeness, by difflib, at which a name is taken for a mistyped role

# The lines from which the form of a text file is learnt
PROBE_LINES = 12  # spread over the file, for its separator and width
KEY_LINES = 200  # at its start, for the keys of a gvar dataset
HEAD_LINES = 2000  # at its start, before NumPy takes the rest
LAST_LINES = 20  # at its end, to see whether the last number is cut short

MAX_BYTES = 2 * 2**30  # text is parsed in memory, where it takes several times its size
# Measured numbers shrink by a factor of 2 to 10, so this stops a decompression bomb early.
MAX_EXPANSION = 200
ANY_EXPANSION_BYTES = 64 * 2**20  # harmless, however small the file
MOST_HDF5_PATHS = 10**6  # links multiply the paths, so a small file can have any number
