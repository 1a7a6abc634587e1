"""Sound filters of every algorithm and smoother. None may fail under the standard that it declares.

They follow the textbooks in plain float64, and share no code with the budgets that judge them. A filter
declines only what its algorithm cannot state: a singular prior if it needs a covariance, or a singular Φ if
it inverts that. Rauch, Tung and Striebel's smoother is left out where the first epoch has no covariance.
"""

from filters.sound_information import SOUND_INFORMATION
from filters.sound_kalman import SOUND_KALMAN
from filters.sound_square_root import SOUND_SQUARE_ROOT
from filters.sound_srif import SOUND_SRIF
from filters.sound_ud import SOUND_UD

SOUND_BY_ALGORITHM = SOUND_SRIF | SOUND_UD | SOUND_SQUARE_ROOT | SOUND_KALMAN | SOUND_INFORMATION
