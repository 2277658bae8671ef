"""Who sounded, from where and when. This knows no files and no beams.

`finding` runs the steps, in this order:

| Module | Step |
|---|---|
| `field`, `frames` | Short spectra, whitened against diffuse sound, and their onsets |
| `grid`, `votes` | Each tenth of a second votes for a place |
| `seats`, `walks`, `talkers` | Piles of votes are talkers who sit, and trails are walkers |
| `match`, `search`, `steady` | Machines and music, from the covariance of the sound that is held |
| `mixture`, `turns` | Who has each bin, and so when each source sounds |
| `placing` | Each talker's exact place, and range |
| `candidates`, `source` | The result |

`survey` and `onsets` serve maps and short clips. `course` gives a beam a source's place and gate at
any time. `causes` says why nothing was found, and `lookout` whether a talker left a beam.
"""
