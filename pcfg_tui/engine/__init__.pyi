# The engine's front: all that the code above it may use.

# The vocabulary. It needs no NumPy, so import it by name.
from .base.cache import cached as cached
from .base.cancel import (
    CancelledError as CancelledError,
    cancellable as cancellable,
    checkpoint as checkpoint,
    doing as doing,
    followed as followed,
)
from .base.errors import (
    InputError as InputError,
    LimitError as LimitError,
    NoAnswerError as NoAnswerError,
    PcfgError as PcfgError,
    nearest as nearest,
    unknown_name as unknown_name,
)
from .base.limits import (
    CHART_NODES as CHART_NODES,
    FEATURE_DEPTH as FEATURE_DEPTH,
    FRAMES as FRAMES,
    INSTANCES as INSTANCES,
    LENGTH_BOUND as LENGTH_BOUND,
    LISTED_BOUND as LISTED_BOUND,
    NETWORK_ENTRIES as NETWORK_ENTRIES,
    RESULTS as RESULTS,
    RULE_LENGTH as RULE_LENGTH,
    RULES as RULES,
    SENTENCE_LENGTH as SENTENCE_LENGTH,
    UNPACKED_BYTES as UNPACKED_BYTES,
    WORLDS as WORLDS,
    Limit as Limit,
)
from .base.memory import cores as cores
from .base.table import Cell as Cell, Listing as Listing, Table as Table, rich_forms as rich_forms
from .chart.pruning import can_prune as can_prune
from .compiled.tags import (
    ANY_WORD as ANY_WORD,
    backed_off as backed_off,
    words_by_tag as words_by_tag,
)
from .decoding.decode import (
    decoded_sentence as decoded_sentence,
    decoded_trees as decoded_trees,
    decoder_for as decoder_for,
    decoder_under as decoder_under,
)
from .evidence.channel import Channel as Channel, Confusion as Confusion
from .evidence.corrections import (
    ParseBeliefs as ParseBeliefs,
    affirmed_span as affirmed_span,
    chain_finding as chain_finding,
    chain_in as chain_in,
    edited as edited,
    followed_tree as followed_tree,
    moved_finding as moved_finding,
    relaxed as relaxed,
    retokenised as retokenised,
)
from .evidence.events import (
    Address as Address,
    And as And,
    At as At,
    Event as Event,
    Gap as Gap,
    Is as Is,
    Length as Length,
    Likelihood as Likelihood,
    Moment as Moment,
    Nil as Nil,
    Not as Not,
    Or as Or,
    Pair as Pair,
    Production as Production,
    Scores as Scores,
    Source as Source,
    State as State,
    Subject as Subject,
    Variable as Variable,
    Within as Within,
    outside_variables as outside_variables,
)
from .evidence.evidence import (
    Arc as Arc,
    Element as Element,
    Evidence as Evidence,
    Lattice as Lattice,
    Pattern as Pattern,
    Token as Token,
    element_of as element_of,
)
from .evidence.findings import (
    parse_finding as parse_finding,
    parse_question as parse_question,
    parse_variable as parse_variable,
)
from .evidence.lattices import (
    Link as Link,
    NamedLattice as NamedLattice,
    RawLattice as RawLattice,
    best_path as best_path,
    prune as prune,
    to_lattice as to_lattice,
)
from .evidence.pattern import (
    literal_pattern as literal_pattern,
    literal_words as literal_words,
    parse_pattern as parse_pattern,
    spell_token as spell_token,
)
from .evidence.pieces import Piece as Piece
from .evidence.scanner import shorten as shorten
from .evidence.spelling import (
    spell as spell,
    spell_name as spell_name,
    spell_state as spell_state,
    spell_variable as spell_variable,
)
from .evidence.suggest import suggest_finding as suggest_finding, suggest_pattern as suggest_pattern
from .grammar.applicability import idle_changes as idle_changes, verdicts as verdicts
from .grammar.bracketing import (
    Chains as Chains,
    Span as Span,
    brackets_of as brackets_of,
    chains_of as chains_of,
    cross as cross,
    moved_boundaries as moved_boundaries,
)
from .grammar.bundles import (
    CATEGORY as CATEGORY,
    LABEL as LABEL,
    SLASH as SLASH,
    Bundle as Bundle,
    FeaturePath as FeaturePath,
    category_label as category_label,
    feature_values as feature_values,
    is_variable as is_variable,
    read_bundle as read_bundle,
    spell_bundle as spell_bundle,
    spell_feature as spell_feature,
)
from .grammar.derivation import DERIVATION_SUBJECTS as DERIVATION_SUBJECTS, Derivation as Derivation
from .grammar.labels import (
    ROOTS as ROOTS,
    Labels as Labels,
    category as category,
    is_annotated as is_annotated,
    is_helper as is_helper,
    is_preterminal as is_preterminal,
    label_of as label_of,
    labels_of as labels_of,
    project as project,
    viewed as viewed,
)
from .grammar.pairing import (
    Pairs as Pairs,
    dot_bracket as dot_bracket,
    is_nucleic as is_nucleic,
    pairs_of as pairs_of,
    read_dot_bracket as read_dot_bracket,
    with_marked_words as with_marked_words,
    word_counts as word_counts,
    word_pairs as word_pairs,
)
from .grammar.pooling import pooled as pooled
from .grammar.rules import (
    COMPARISONS as COMPARISONS,
    DECODERS as DECODERS,
    FOLD_METHODS as FOLD_METHODS,
    Change as Change,
    Clause as Clause,
    Condition as Condition,
    Conventions as Conventions,
    OutsideVariable as OutsideVariable,
    PackedRules as PackedRules,
    Rule as Rule,
    RuleSet as RuleSet,
    Symbol as Symbol,
    Ties as Ties,
    Word as Word,
)
from .grammar.shape import (
    doubt_on_start as doubt_on_start,
    finishing as finishing,
    nullable as nullable,
    reachable as reachable,
    unary_cycles as unary_cycles,
)
from .grammar.tokens import (
    SCHEMES as SCHEMES,
    TOKEN_STYLES as TOKEN_STYLES,
    UNKNOWN as UNKNOWN,
    groupings as groupings,
    is_spelling_class as is_spelling_class,
    log_spelling as log_spelling,
    lookup as lookup,
    lookup_each as lookup_each,
    scheme_of as scheme_of,
    tokenize as tokenize,
)
from .grammar.tree import (
    Tree as Tree,
    constituents as constituents,
    fold as fold,
    walk as walk,
    with_words as with_words,
)
from .inference.results import (
    Chance as Chance,
    ChartEntry as ChartEntry,
    Parse as Parse,
    Segment as Segment,
    Way as Way,
)
from .kernels.workers import compile_ahead as compile_ahead, use_workers as use_workers
from .learning.evaluate import (
    Score as Score,
    compare as compare,
    tags_of as tags_of,
    total as total,
)
from .learning.induce import induce as induce
from .learning.tying import Tying as Tying

# isort: split
# The work. Say `engine.name` where it is used, so that NumPy loads only then.
from .base.arrays import Floats as Floats
from .compiled.cnf import to_cnf as to_cnf
from .compiled.consistency import NEGLIGIBLE as NEGLIGIBLE, runaway_symbols as runaway_symbols
from .compiled.mass import expected_length as expected_length, masses as masses
from .compiled.model import Model as Model
from .compiled.unary_closure import validate as validate
from .explain.beta import betas as betas, length_distribution as length_distribution
from .explain.entries import (
    ChartValues as ChartValues,
    chart_entries as chart_entries,
    chart_values as chart_values,
    span_posteriors as span_posteriors,
)
from .explain.information import (
    conflict as conflict,
    entropy as entropy,
    finding_values as finding_values,
    sensitivities as sensitivities,
    telling_words as telling_words,
    tree_entropy as tree_entropy,
)
from .explain.rules_used import find_rule as find_rule, rules_used as rules_used
from .explain.substates import Substate as Substate, substates as substates
from .explain.ways import best_way as best_way, uses as uses, ways as ways
from .inference.inference import Inference as Inference
from .inference.sentence import log_probability as log_probability
from .learning.adaptation import (
    CountedGrammar as CountedGrammar,
    log_tree_likelihoods as log_tree_likelihoods,
    under_start as under_start,
)
from .learning.em import (
    Expectation as Expectation,
    Parameters as Parameters,
    Vector as Vector,
    fully_connected as fully_connected,
)
from .learning.latent.cycles import (
    SplitMergeCycle as SplitMergeCycle,
    latent_cycles as latent_cycles,
)
from .learning.tuning import Tuned as Tuned, Tuner as Tuner
from .learning.widening import (
    with_any_rules as with_any_rules,
    with_any_tags as with_any_tags,
    with_labels as with_labels,
)
from .network.bayes import (
    second_belief as second_belief,
    second_opinion as second_opinion,
    to_pgmpy as to_pgmpy,
)
from .network.network import Auxiliary as Auxiliary, Cpt as Cpt, Network as Network
from .network.tables import full_tables as full_tables
from .posteriors.beliefs import (
    BeliefStream as BeliefStream,
    Grid as Grid,
    all_beliefs as all_beliefs,
    belief as belief,
    first_positions as first_positions,
    grid as grid,
    length_belief as length_belief,
    longer as longer,
    rule_belief as rule_belief,
)
from .posteriors.changing import likeliest_settings as likeliest_settings
from .posteriors.expected_counts import (
    arc_posteriors as arc_posteriors,
    expected_counts as expected_counts,
)
from .posteriors.levels import span_levels as span_levels
from .posteriors.pairs import pair_probabilities as pair_probabilities
from .posteriors.structures import (
    expected_accuracy as expected_accuracy,
    likely_pairs as likely_pairs,
    most_accurate as most_accurate,
)
from .prefixes.analyses import Analysis as Analysis, goes_on_from as goes_on_from
from .prefixes.probabilities import next_words as next_words, prefix_logs as prefix_logs
from .prefixes.reader import (
    PrefixReader as PrefixReader,
    PrefixValues as PrefixValues,
    reader as reader,
)
from .prefixes.seen_grammar import STRAY as STRAY
from .search.joint_states import completions as completions, joint_states as joint_states
from .search.nearest import Neighbour as Neighbour, nearest_sentences as nearest_sentences
from .trees.counting import count_parses as count_parses
from .trees.ranking import best_parse as best_parse, best_trees as best_trees
from .trees.sampling import generate as generate, sample_trees as sample_trees, samples as samples
from .trees.tree_scorer import log_tree_probability as log_tree_probability, segments as segments
from .trees.tree_variables import agrees as agrees
from .warm_up import warm_up as warm_up
