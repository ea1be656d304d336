from .engine import (
    InputError as InputError,
    LimitError as LimitError,
    NoAnswerError as NoAnswerError,
    PcfgError as PcfgError,
)
from .formats.notebook import Table as Table, Tree as Tree
from .library.beliefs import Beliefs as Beliefs
from .library.files import (
    check as check,
    compare as compare,
    export as export,
    induce as induce,
    load as load,
    load_case as load_case,
    load_sentences as load_sentences,
    loads as loads,
)
from .library.grammar import Grammar as Grammar, TrainingStep as TrainingStep
from .library.network import Network as Network
from .library.stream import Stream as Stream
