//! Some rows, and the values that the variables have in them.
//!
//! A batch refers to the batch that it was made from, and takes a variable's column from there only when
//! someone reads it. Filtering or sorting tuples thus costs nothing for the variables that go unused.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use crate::column::{Column, Rows, Spans};
use crate::context::{Context, Halt, Outcome};
use crate::formula::{Aggregate, Formula, Variable};
use crate::kernels::aggregate;
use crate::kernels::codes::Grouping;

pub(crate) struct Batch {
    len: usize,
    origin: Origin,
    columns: RefCell<Vec<(Variable, Column)>>,
    /// The columns of sub-formulas that were evaluated before the batch was split into morsels, each under the address
    /// of its sub-formula.
    parts: RefCell<Vec<(usize, Column)>>,
}

enum Origin {
    None,
    /// Some rows of another batch, in any order.
    Selected(Rc<Batch>, Rows),
    /// Each row of another batch, as often as its span is long.
    Repeated(Rc<Batch>, Spans, OnceCell<Rows>),
    /// A row for each group. Each of the variables has the values of all the group's rows.
    Grouped(Rc<Batch>, Grouping, Vec<Variable>),
}

/// A variable that `group by` has rebound to the members of each group. They are listed only if the query reads them:
/// `count($p)` needs just the sizes of the groups.
struct Grouped<'a> {
    tuples: &'a Batch,
    grouping: &'a Grouping,
    /// The group of each row of the batch that asks, unless it has all groups in order.
    groups: Option<Rows>,
}

impl Batch {
    fn with_origin(len: usize, origin: Origin) -> Rc<Batch> {
        Rc::new(Batch { len, origin, columns: RefCell::default(), parts: RefCell::default() })
    }

    pub fn new(len: usize, columns: impl IntoIterator<Item = (Variable, Column)>) -> Rc<Batch> {
        let batch = Batch::with_origin(len, Origin::None);
        batch.columns.borrow_mut().extend(columns);
        batch
    }

    pub fn of(variable: Variable, column: Column) -> Rc<Batch> {
        Batch::new(column.len(), [(variable, column)])
    }

    /// The rows with these numbers.
    pub fn taking(self: &Rc<Batch>, rows: Rows) -> Rc<Batch> {
        Batch::with_origin(rows.len(), Origin::Selected(self.clone(), rows))
    }

    /// The rows with these numbers, which ascend.
    pub fn retaining(self: &Rc<Batch>, rows: Rows) -> Rc<Batch> {
        if rows.len() == self.len { self.clone() } else { self.taking(rows) }
    }

    pub fn repeating(self: &Rc<Batch>, spans: &Spans) -> Rc<Batch> {
        match spans {
            Spans::Ones(_) => self.clone(),
            _ => Batch::with_origin(spans.total(), Origin::Repeated(self.clone(), spans.clone(), OnceCell::new())),
        }
    }

    pub fn grouping(self: &Rc<Batch>, grouping: Grouping, variables: Vec<Variable>) -> Rc<Batch> {
        Batch::with_origin(grouping.len(), Origin::Grouped(self.clone(), grouping, variables))
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bind(&self, variable: Variable, column: Column) {
        let mut columns = self.columns.borrow_mut();
        columns.retain(|(known, _)| *known != variable);
        columns.push((variable, column));
    }

    fn own(&self, variable: Variable) -> Option<Column> {
        self.columns.borrow().iter().find(|(known, _)| *known == variable).map(|(_, column)| column.clone())
    }

    pub fn column(&self, variable: Variable, context: Context<'_>) -> Outcome<Column> {
        if let Some(column) = self.own(variable) {
            return Ok(column);
        }
        let column = match (self.grouped(variable), &self.origin) {
            (Some(Grouped { tuples, grouping, groups }), _) => {
                grouping.members(&tuples.column(variable, context)?, groups.as_ref(), context)?
            }
            (None, Origin::None) => return Err(Halt::Failed),
            (None, Origin::Selected(parent, rows)) => parent.column(variable, context)?.take(rows),
            (None, Origin::Grouped(parent, grouping, _)) => {
                parent.column(variable, context)?.take(&grouping.first_rows)
            }
            (None, Origin::Repeated(parent, spans, owners)) => match parent.column(variable, context)? {
                column if column.as_constant().is_some() => column.repeated(self.len),
                column => {
                    let takes_all_rows = spans.iter().all(|span| !span.is_empty());
                    column.gather(owners.get_or_init(|| spans.owners()), takes_all_rows)
                }
            },
        };
        self.bind(variable, column.clone());
        Ok(column)
    }

    fn grouped(&self, variable: Variable) -> Option<Grouped<'_>> {
        match &self.origin {
            _ if self.own(variable).is_some() => None,
            Origin::Grouped(tuples, grouping, variables) if variables.contains(&variable) => {
                Some(Grouped { tuples, grouping, groups: None })
            }
            Origin::Selected(parent, rows) => {
                let found = parent.grouped(variable)?;
                Some(Grouped { groups: Some(found.groups.map_or_else(|| rows.clone(), |own| own.take(rows))), ..found })
            }
            _ => None,
        }
    }

    /// Whether reading the variable would list the members of groups.
    pub fn is_grouped(&self, variable: Variable) -> bool {
        match &self.origin {
            _ if self.own(variable).is_some() => false,
            Origin::Grouped(_, _, variables) => variables.contains(&variable),
            Origin::Selected(parent, _) => parent.is_grouped(variable),
            _ => false,
        }
    }

    /// Whether the variable is known to have one item in each row, with no look at its column here.
    fn is_single(&self, variable: Variable) -> bool {
        match (self.own(variable), &self.origin) {
            (Some(column), _) => column.is_single(),
            (None, Origin::Selected(parent, _) | Origin::Repeated(parent, ..)) => parent.is_single(variable),
            _ => false,
        }
    }

    /// An aggregate of a grouped variable, straight from the codes of the groups.
    pub fn aggregate(&self, function: Aggregate, variable: Variable, context: Context<'_>) -> Outcome<Option<Column>> {
        let Some(Grouped { tuples, grouping, groups }) = self.grouped(variable) else { return Ok(None) };
        let wanted = groups.map_or_else(|| grouping.group_codes.clone(), |groups| grouping.group_codes.take(&groups));
        if function == Aggregate::Count && tuples.is_single(variable) {
            return Ok(Some(aggregate::counts(&grouping.sizes, &wanted)));
        }
        aggregate::of_groups(function, &tuples.column(variable, context)?, grouping, &wanted, context).map(Some)
    }

    pub fn part(&self, formula: &Formula) -> Option<Column> {
        let address = std::ptr::from_ref(formula) as usize;
        self.parts.borrow().iter().find(|(known, _)| *known == address).map(|(_, column)| column.clone())
    }

    pub fn parts(&self) -> Vec<(usize, Column)> {
        self.parts.borrow().clone()
    }

    pub fn add_parts(&self, parts: impl IntoIterator<Item = (usize, Column)>) {
        self.parts.borrow_mut().extend(parts);
    }
}
