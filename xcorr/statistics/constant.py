"""The former home of `correlation`."""

from xcorr.statistics.correlation import correlation as correlation
