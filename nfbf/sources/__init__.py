"""Who sounded, from where and when. This knows no files and no beams.

`passes` runs the steps, in this order:

| Step | Method | Where |
|---|---|---|
| A direction estimate every 48 ms | Whitened steered-response power | `doa/srp.py` |
| Who is who | Kernel density modes, Viterbi and LOESS | `tracking/` |
| Machines and music | A covariance fit, by greedy pursuit | `activity/steady.py` |
| When each one sounds | A cACGMM | `activity/turns.py` |
| Sound that no track claims | Its level above the noise | `activity/remarks.py` |
| Each talker's exact place and range | A covariance fit to their onsets | `doa/placing.py` |

`findings` holds the result, and `expectations` what the user knows beforehand. `course` gives a
beam a source's place and gate at any time, and `activity/coverage.py` checks the beams' outputs for
lost sound. `causes` says why nothing was found.
"""
