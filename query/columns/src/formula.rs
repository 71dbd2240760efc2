//! An expression as the columns see it: a tree of operations over variables.
//!
//! The context item, its position and the size are variables like any other. So `title` in a predicate and `$p/title`
//! in a loop are the same formula.

use std::hash::{Hash, Hasher};
use std::sync::OnceLock;

use scrubjay_atomic::{ArithmeticOp, AtomicType, CompareOp, Rounding, Str};
use scrubjay_joins::{Axis, Fingerprint, NameTest, NodeTest};
use scrubjay_model::runtime::{Limits, with_stack};
use scrubjay_model::types::SequenceType;
use scrubjay_model::value::Sequence;
use scrubjay_storage::NodeKind;
use smallvec::SmallVec;

use crate::column::{Column, Spans};
use crate::context::{Context, MOST_BYTES};
use crate::eval::Profile;

/// A constant with more items than this would be costly to index again for each morsel.
pub(crate) const SMALL_CONSTANT: usize = 64;

/// Something that differs from row to row. No two bindings in one formula share a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variable(pub u32);

/// Names an expression of the query that the [`Host`](crate::Host) can evaluate for one row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site(pub u32);

/// An axis and a node test. What is `None` matches anything.
#[derive(Clone, Debug, Hash)]
pub struct Step {
    pub axis: Axis,
    pub kind: Option<NodeKind>,
    pub uri: Option<Str>,
    pub local: Option<Str>,
}

impl Step {
    pub(crate) fn test(&self) -> NodeTest<'_> {
        NodeTest::Name(NameTest { kind: self.kind, uri: self.uri.as_deref(), local: self.local.as_deref() })
    }

    pub(crate) fn is_downward(&self) -> bool {
        use Axis::{Attribute, Child, Descendant, DescendantAttribute, DescendantOrSelf, Itself};
        matches!(self.axis, Itself | Child | Attribute | Descendant | DescendantOrSelf | DescendantAttribute)
    }
}

/// The function of the same name, under the codepoint collation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TextFunction {
    StringLength,
    LowerCase,
    UpperCase,
    NormalizeSpace,
    Translate,
    Substring,
    SubstringBefore,
    SubstringAfter,
    Contains,
    StartsWith,
    EndsWith,
    Concat,
    StringJoin,
    Matches,
    Replace,
    Tokenize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aggregate {
    Count,
    Sum,
    Avg,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, Hash)]
pub struct SortOrder {
    pub descending: bool,
    pub empty_greatest: bool,
}

/// A type that a value must have, or with `converts` be converted to as a function's argument is.
#[derive(Clone, Debug)]
pub struct Requirement {
    pub required: SequenceType,
    pub converts: bool,
}

impl Hash for Requirement {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Requirement { required, converts } = self;
        (required.to_string(), converts).hash(state);
    }
}

/// All that a formula says besides its operands and variables. Deriving `Hash` puts every field of every
/// operation into the key of a cached column.
#[derive(Clone, Debug, Hash)]
pub enum Op {
    /// The value of the formula's one input.
    Variable,
    /// The same for every row. The host evaluates it once, if some row needs it.
    Constant,
    /// The host evaluates the site for each row, from the values of the operands.
    Rows,

    /// From one node for each row. The nodes are in document order, whatever the axis.
    Step(Step),
    /// The root of one node's document.
    Root,
    /// The second operand for each item of the first. Binds the item, its position and the size.
    Map,
    /// As `Map`, with the nodes of the result put in document order. `from_ordered` says that the
    /// first operand is in that order already.
    Path {
        from_ordered: bool,
    },
    /// The items of the first operand that satisfy the second. Binds as `Map` does.
    Filter {
        is_reverse: bool,
    },
    /// Whether the value of a predicate selects the position that is the second operand.
    Selects,
    /// The items whose positions compare so with the second operand. Binds the size.
    Slice {
        op: CompareOp,
        is_reverse: bool,
    },
    Sequence,
    Range,
    Union,
    Intersect,
    Except,
    DistinctValues,

    And,
    Or,
    Not,
    Exists,
    If,
    Compare {
        op: CompareOp,
        is_general: bool,
    },
    /// `is`, `<<` and `>>`.
    CompareNodes(CompareOp),

    Arithmetic(ArithmeticOp),
    Negate,
    Abs,
    Round(Rounding),
    Number,
    Cast {
        target: AtomicType,
        allows_empty: bool,
    },
    Castable {
        target: AtomicType,
        allows_empty: bool,
    },
    Require(Requirement),
    Aggregate(Aggregate),

    Data,
    String,
    /// Each item atomized and cast to a string.
    EachString,
    Name {
        with_prefix: bool,
    },
    Text(TextFunction),

    /// A map with these distinct keys, and an operand for each.
    Record(Vec<Str>),
    /// An array with an operand for each member.
    Array,

    /// The operands are the clauses and then the result.
    Flwor,
    /// Binds the item, and then its position if that has a name.
    For {
        allowing_empty: bool,
    },
    Let,
    Where,
    Count,
    /// Keeps the first so many tuples.
    Limit(usize),
    /// The operands are the grouping variables.
    GroupBy,
    /// With an operand for each key.
    OrderBy(Vec<SortOrder>),
}

pub struct Formula {
    pub(crate) op: Op,
    pub(crate) operands: Vec<Formula>,
    pub(crate) binds: SmallVec<[Variable; 3]>,
    /// The variables that it reads and does not bind, ascending.
    pub(crate) inputs: SmallVec<[Variable; 2]>,
    /// The expression that the host evaluates for `Constant` or `Rows`. For any other operation it is the fallback for
    /// operands that no kernel takes, and it is then given the values of the inputs.
    pub(crate) site: Option<Site>,
    /// It makes new nodes, so it must run once for each row, and in the order of the rows.
    pub(crate) constructs: bool,
    /// Its values will be grouped or joined, so a cache should hold them as codes.
    pub(crate) is_key: bool,
    /// The one row of a constant.
    pub(crate) value: OnceLock<Column>,
    pub(crate) profile: Profile,
}

impl Formula {
    pub fn new(op: Op, operands: Vec<Formula>) -> Formula {
        Formula::binding(op, operands, &[])
    }

    pub fn binding(op: Op, operands: Vec<Formula>, binds: &[Variable]) -> Formula {
        let mut inputs: SmallVec<[Variable; 2]> =
            operands.iter().flat_map(|operand| &operand.inputs).copied().collect();
        inputs.sort_unstable();
        inputs.dedup();
        let is_bound = |input: &Variable| match op {
            Op::Flwor => operands.iter().any(|clause| clause.is_clause() && clause.binds.contains(input)),
            _ => binds.contains(input),
        };
        inputs.retain(|input| !is_bound(input));
        let constructs = operands.iter().any(|operand| operand.constructs);
        let (value, profile) = Default::default();
        Formula { op, operands, binds: binds.into(), inputs, site: None, constructs, is_key: false, value, profile }
    }

    pub fn variable(variable: Variable) -> Formula {
        Formula { inputs: smallvec::smallvec![variable], ..Formula::new(Op::Variable, Vec::new()) }
    }

    /// A constant. If its value is at hand and is a few atomic values, kernels on any thread can use it.
    pub fn constant(site: Site, value: Option<&Sequence>) -> Formula {
        let formula = Formula::new(Op::Constant, Vec::new()).with_site(Some(site));
        let context = Context {
            limits: &Limits::default(),
            room: MOST_BYTES,
            threads: 1,
            timezone: 0,
            ignores_thresholds: false,
        };
        if let Some(value) = value.filter(|value| value.len() <= SMALL_CONSTANT)
            && value.iter().all(|item| item.as_atomic().is_some())
            && let Ok(items) = Column::of_item_list(value.iter().collect(), None, context)
        {
            _ = formula.value.set(Column::list(Spans::one_row(value.len()), items));
        }
        formula
    }

    /// `fn:data` of the formula.
    pub fn atomized(self) -> Formula {
        use Op::{Aggregate, Arithmetic, Cast, Data, Name, Number, Round, String, Text};
        let is_atomic = matches!(
            self.op,
            Aggregate(_) | Arithmetic(_) | Cast { .. } | Data | Name { .. } | Number | Round(_) | String | Text(_)
        );
        if is_atomic || self.is_boolean() { self } else { Formula::new(Op::Data, vec![self]) }
    }

    /// Clauses and a result. `let $x := $y return f($x)`, which an inlined call leaves, becomes `f($y)`, so
    /// that both spellings have one normal form.
    pub fn flwor(mut parts: Vec<Formula>) -> Formula {
        if let [clause, result] = &mut parts[..]
            && let (Op::Let, [value]) = (&clause.op, &clause.operands[..])
            && matches!(value.op, Op::Variable)
            && result.inputs[..] == clause.binds[..]
        {
            result.rename(clause.binds[0], value.inputs[0]);
            parts.remove(0);
        }
        if parts.len() == 1 { parts.remove(0) } else { Formula::new(Op::Flwor, parts) }
    }

    /// A site takes its values in the order of `inputs`, so renaming must not change that order. It does not: every
    /// other variable in the formula is bound within it, and so has a higher number than these two.
    fn rename(&mut self, old: Variable, new: Variable) {
        self.inputs.iter_mut().filter(|input| **input == old).for_each(|input| *input = new);
        self.operands.iter_mut().for_each(|operand| with_stack(|| operand.rename(old, new)));
    }

    pub fn with_site(self, site: Option<Site>) -> Formula {
        Formula { site, ..self }
    }

    /// Says whether the value may hold nodes that the formula made.
    pub fn constructing(self, constructs: bool) -> Formula {
        Formula { constructs, ..self }
    }

    /// Notes that the values will be grouped or joined.
    pub fn mark_as_key(&mut self) {
        self.is_key = true;
        let yielding = match self.op {
            Op::Filter { .. } | Op::Compare { .. } => self.operands.first_mut(),
            Op::Flwor | Op::Map | Op::Path { .. } | Op::For { .. } | Op::Let => self.operands.last_mut(),
            _ => None,
        };
        yielding.into_iter().for_each(|operand| with_stack(|| operand.mark_as_key()));
    }

    /// The variable whose values a `let` clause binds again, atomized or not.
    pub fn passes_on(&self) -> Option<Variable> {
        match self.op {
            Op::Variable => Some(self.inputs[0]),
            Op::Let | Op::Data => self.operands[0].passes_on(),
            _ => None,
        }
    }

    pub fn op(&self) -> &Op {
        &self.op
    }

    pub fn inputs(&self) -> &[Variable] {
        &self.inputs
    }

    pub fn binds(&self) -> &[Variable] {
        &self.binds
    }

    pub fn reads(&self, variable: Variable) -> bool {
        self.inputs.contains(&variable)
    }

    pub(crate) fn is_clause(&self) -> bool {
        use Op::{Count, For, GroupBy, Let, Limit, OrderBy, Where};
        matches!(self.op, For { .. } | Let | Where | Count | Limit(_) | GroupBy | OrderBy(_))
    }

    /// Whether the value is always exactly one boolean.
    pub fn is_boolean(&self) -> bool {
        use TextFunction::{Contains, EndsWith, Matches, StartsWith};
        matches!(
            self.op,
            Op::And
                | Op::Or
                | Op::Not
                | Op::Exists
                | Op::Selects
                | Op::Castable { .. }
                | Op::Compare { is_general: true, .. }
                | Op::Text(Contains | StartsWith | EndsWith | Matches)
        )
    }

    /// The operands that are evaluated for exactly the same rows as the formula. The branches of an `if` are not, and
    /// nor is the body of a loop.
    pub(crate) fn strict_operands(&self) -> &[Formula] {
        match self.op {
            Op::Flwor => self.operands[0].operands.get(..1).unwrap_or_default(),
            Op::And | Op::Or | Op::If | Op::Map | Op::Path { .. } | Op::Filter { .. } | Op::Slice { .. } => {
                self.operands.get(..1).unwrap_or_default()
            }
            _ => &self.operands,
        }
    }

    pub(crate) fn any(&self, test: &impl Fn(&Formula) -> bool) -> bool {
        test(self) || with_stack(|| self.operands.iter().any(|operand| operand.any(test)))
    }

    /// Equal for two formulas only if they mean the same, whatever their variables are called.
    ///
    /// `identify` gives the fingerprint of what only the host can evaluate. The `omitted` part is left out, so that
    /// `contains(., "a")` and `contains(., "b")` can have one key.
    pub(crate) fn normal_form(
        &self,
        identify: &dyn Fn(Site) -> Option<Fingerprint>,
        omitted: Option<&Formula>,
    ) -> Option<Fingerprint> {
        fn write(
            formula: &Formula,
            identify: &dyn Fn(Site) -> Option<Fingerprint>,
            omitted: Option<&Formula>,
            seen: &mut Vec<Variable>,
        ) -> Option<Fingerprint> {
            if omitted.is_some_and(|omitted| std::ptr::eq(omitted, formula)) {
                return Some(Fingerprint::default());
            }
            // There is no `..` here, so that whoever adds a field has to decide whether it is part of the normal form.
            let Formula { op, operands, binds, inputs, site, constructs: _, is_key: _, value: _, profile: _ } = formula;
            let own = if matches!(op, Op::Variable) { &inputs[..] } else { &binds[..] };
            let mut number = |variable: &Variable| {
                seen.iter().position(|known| known == variable).unwrap_or_else(|| {
                    seen.push(*variable);
                    seen.len() - 1
                })
            };
            let variables: SmallVec<[usize; 3]> = own.iter().map(&mut number).collect();
            let site = if matches!(op, Op::Constant | Op::Rows) { Some(identify((*site)?)?) } else { None };
            let operands = operands.iter().map(|operand| with_stack(|| write(operand, identify, omitted, seen)));
            let operands = operands.collect::<Option<SmallVec<[_; 4]>>>()?;
            Some(Fingerprint::of(0, (op, variables, site, operands)))
        }
        write(self, identify, omitted, &mut Vec::new())
    }
}
