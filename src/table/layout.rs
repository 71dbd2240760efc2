//! The columns that a survey calls for.

use arrow_schema::{DataType, Field, Fields};
use foldhash::HashMap;

use super::TableOptions;
use super::forms::Forms;
use super::survey::{Step, Survey};
use crate::{Error, ErrorKind, Result};

const OWN_TEXT: &str = "#text";

/// How a node becomes a value.
pub(super) enum Layout {
    StringValue,
    Markup,
    Struct(StructLayout),
}

#[derive(Default)]
pub(super) struct StructLayout {
    /// With the index of each one's field.
    pub members: HashMap<Step, (usize, Layout)>,
    /// The index of the field for the element's text.
    pub text: Option<usize>,
    /// Whether that text is the whole string value even of an element that has child elements.
    pub is_mixed: bool,
    /// The fields, at any depth, whose string value leaves out the attributes of elements within it.
    pub lacking_attributes: Vec<String>,
}

/// The names that lead to each chosen column. With none, all are chosen.
#[derive(Clone)]
pub(super) struct Choice<'a>(Vec<(&'a str, &'a str)>);

impl<'a> Choice<'a> {
    pub fn of(options: &'a TableOptions) -> Choice<'a> {
        Choice(options.columns.iter().map(|column| (&**column, &**column)).collect())
    }

    /// The indexes of the chosen names in the order of choice, with what is chosen within each.
    pub fn among(&self, names: &[String]) -> Result<Vec<(usize, Choice<'a>)>> {
        if self.0.is_empty() {
            return Ok((0..names.len()).map(|index| (index, self.clone())).collect());
        }
        let mut chosen: Vec<(usize, Choice<'a>)> = Vec::new();
        for &(whole, rest) in &self.0 {
            let below = |name: &String| rest.strip_prefix(&**name).filter(|it| it.is_empty() || it.starts_with('/'));
            let Some((index, below)) = names.iter().enumerate().find_map(|(index, name)| Some((index, below(name)?)))
            else {
                let known = if names.is_empty() { "none".into() } else { names[..names.len().min(40)].join(", ") };
                let message = format!("there is no column '{whole}'; at that level there are: {known}");
                return Err(Error::new(ErrorKind::InvalidInput, message));
            };
            let within: Vec<_> = below.strip_prefix('/').map(|rest| (whole, rest)).into_iter().collect();
            match chosen.iter_mut().find(|(known, _)| *known == index) {
                None => chosen.push((index, Choice(within))),
                Some((_, Choice(known))) if known.is_empty() || within.is_empty() => known.clear(),
                Some((_, Choice(known))) => known.extend(within),
            }
        }
        Ok(chosen)
    }
}

/// A name keeps its prefix. Two that would then look alike get their namespaces instead.
fn names_of(children: &[&Survey]) -> Vec<String> {
    let marked = |child: &Survey, name: String| if child.step.0 { format!("@{name}") } else { name };
    let plain = |child: &&Survey| match &*child.prefix {
        "" => marked(child, child.step.2.clone()),
        prefix => marked(child, format!("{prefix}:{}", child.step.2)),
    };
    let names: Vec<String> = children.iter().map(plain).collect();
    let mut uses: HashMap<&str, usize> = HashMap::default();
    names.iter().for_each(|name| *uses.entry(name).or_default() += 1);
    let distinct = |(child, name): (&&Survey, &String)| match &child.step {
        (_, namespace, local) if uses[&**name] > 1 && !namespace.is_empty() => {
            marked(child, format!("Q{{{namespace}}}{local}"))
        }
        _ => name.clone(),
    };
    children.iter().zip(&names).map(distinct).collect()
}

/// The layout of the records themselves, which have columns even if they are mixed or only text.
pub(super) fn of_records(survey: &Survey, options: &TableOptions) -> Result<(StructLayout, Fields)> {
    of_struct(survey, true, options.depth, &Choice::of(options), options)
}

fn of_struct(
    survey: &Survey,
    has_child_fields: bool,
    depth: usize,
    choice: &Choice<'_>,
    options: &TableOptions,
) -> Result<(StructLayout, Fields)> {
    let mut children: Vec<&Survey> = survey.children.iter().filter(|child| child.step.0 || has_child_fields).collect();
    children.sort_by_key(|child| !child.step.0);
    let mut names = names_of(&children);
    if survey.forms != Forms::NoValues || names.is_empty() {
        names.push(OWN_TEXT.into());
    }
    let (mut layout, mut fields) = (StructLayout { is_mixed: survey.is_mixed, ..StructLayout::default() }, Vec::new());
    for (index, within) in choice.among(&names)? {
        let data_type = match children.get(index) {
            Some(child) => {
                let (member, data_type) = of_node(child, depth - 1, &within, options)?;
                if let Layout::Struct(inner) = &member {
                    layout
                        .lacking_attributes
                        .extend(inner.lacking_attributes.iter().map(|it| format!("{}/{it}", names[index])));
                }
                if child.is_mixed && !matches!(member, Layout::Markup) && child.has_inner_attributes {
                    layout.lacking_attributes.push(names[index].clone());
                }
                layout.members.insert(child.step.clone(), (fields.len(), member));
                if child.repeats { DataType::new_list(data_type, true) } else { data_type }
            }
            None => {
                within.among(&[])?;
                layout.text = Some(fields.len());
                if options.is_typed { survey.forms.data_type() } else { DataType::Utf8 }
            }
        };
        fields.push(Field::new(&names[index], data_type, true));
    }
    Ok((layout, fields.into()))
}

/// `depth` is the number of levels of elements below this one that may still be fields.
fn of_node(survey: &Survey, depth: usize, choice: &Choice<'_>, options: &TableOptions) -> Result<(Layout, DataType)> {
    let is_markup = if survey.is_mixed { options.keeps_markup } else { survey.has_elements && depth == 0 };
    if !is_markup && survey.children.iter().any(|child| child.step.0 || !survey.is_mixed) {
        let (layout, fields) = of_struct(survey, !survey.is_mixed, depth.max(1), choice, options)?;
        return Ok((Layout::Struct(layout), DataType::Struct(fields)));
    }
    choice.among(&[])?;
    Ok(match is_markup {
        true => (Layout::Markup, DataType::Utf8),
        false if survey.has_blank || !options.is_typed => (Layout::StringValue, DataType::Utf8),
        false => (Layout::StringValue, survey.forms.data_type()),
    })
}
