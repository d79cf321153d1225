//! Turns a job as it was typed into its long form, in which every number is bare and in its key's unit.

use serde_json::{Map, Value};

use super::Invalid;
use super::keys::{self, Key, Shape};
use super::short::{self, flag};
use super::units::PLAIN;
use super::wording::{plain_digits, quoted};

/// Beyond this a float skips whole numbers.
const LARGEST_EXACT: f64 = (1u64 << 53) as f64;

/// Expands the short forms and units of a job whose keys are in lower case. A long form stays as it is, and keys may
/// still be missing.
pub fn long_form(job: Value) -> Result<Value, Invalid> {
    match job {
        Value::Object(mut fields) => {
            short::pressures(&mut fields).map_err(|message| Invalid::new("pressure", message))?;
            table(fields, keys::JOB, "")
        }
        _ => Err(Invalid::new("job", "must be an object with temperatures, pore, gases and levels")),
    }
}

fn table(fields: Map<String, Value>, keys: &[Key], path: &str) -> Result<Value, Invalid> {
    let field = |(key, value): (String, Value)| {
        let path = if path.is_empty() { key.clone() } else { format!("{path}.{key}") };
        let unknown = || Invalid::new(&path, keys::misfit(&key, keys));
        let (_, shape) = keys.iter().find(|(own, _)| *own == key).ok_or_else(unknown)?;
        Ok((key, if value.is_null() { value } else { expand(value, shape, &path)? }))
    };
    fields.into_iter().map(field).collect()
}

fn expand(value: Value, shape: &Shape, path: &str) -> Result<Value, Invalid> {
    let refuse = |message: String| Invalid::new(path, message);
    let mismatch = |value: &Value| refuse(format!("expected {}, but found {}", wanted(shape), found(value)));
    let each = |items: Vec<Value>, shape: &Shape| {
        let item = |(index, item)| expand(item, shape, &format!("{path}[{index}]"));
        items.into_iter().enumerate().map(item).collect::<Result<Value, Invalid>>()
    };
    match (shape, value) {
        (Shape::Short(lengthen, long), value) => match (value.is_null(), lengthen(value).map_err(refuse)?) {
            (false, Value::Null) => Ok(Value::Null),
            (_, value) => expand(value, long, path),
        },
        (Shape::Any, value)
        | (Shape::Text, value @ Value::String(_))
        | (Shape::Flag, value @ Value::Bool(_))
        | (Shape::Number(_), value @ Value::Number(_)) => Ok(value),
        (Shape::Number(quantity), Value::String(text)) => quantity.read(&text).map(Value::from).map_err(refuse),
        (Shape::Flag, value) => flag(&value).map(Value::from).ok_or_else(|| mismatch(&value)),
        (&Shape::Whole(least, most), value) => match whole(&value).filter(|&number| number >= 0 || least < 0) {
            None => Err(mismatch(&value)),
            Some(number) if !(least..=most).contains(&number) => Err(refuse(format!("{number} is far too large"))),
            Some(number) => Ok(u64::try_from(number).map_or_else(|_| (number as i64).into(), Value::from)),
        },
        (Shape::OneOrList(item), Value::Array(items)) => each(items, item),
        (Shape::OneOrList(item), value) => match <[Value; 1]>::try_from(items(value, item).map_err(refuse)?) {
            Ok([one]) => expand(one, item, path),
            Err(several) => each(several, item),
        },
        (Shape::List(item), value) => each(items(value, item).map_err(refuse)?, item),
        (&Shape::Exactly(count, item), value) => match items(value, item).map_err(refuse)? {
            items if items.len() == count => each(items, item),
            items => Err(refuse(format!("expected {}, but found {}", wanted(shape), items.len()))),
        },
        (Shape::Table(keys), Value::Object(fields)) => table(fields, keys, path),
        (Shape::Named(item), Value::Object(fields)) => {
            let mut named = Map::new();
            for (name, value) in fields {
                let name = plain_digits(&name).replace('–', "-");
                if named.insert(name.clone(), expand(value, item, &format!("{path}.{name}"))?).is_some() {
                    return Err(refuse(format!("the key {name} is given twice")));
                }
            }
            Ok(named.into())
        }
        (_, value) => Err(mismatch(&value)),
    }
}

/// Of a list, of a text that lists numbers, or the one that stands alone.
fn items(value: Value, item: &Shape) -> Result<Vec<Value>, String> {
    Ok(match (value, item) {
        (Value::Array(items), _) => items,
        (Value::String(text), Shape::Number(quantity)) => quantity.split(&text)?.into_iter().map(Value::from).collect(),
        (one, _) => vec![one],
    })
}

/// 100, 100.0, 1e2, or any of them in quotes.
fn whole(value: &Value) -> Option<i128> {
    let text = value.as_str().map_or_else(|| value.to_string(), |text| text.trim().into());
    let exact = |number: &f64| number.fract() == 0.0 && number.abs() < LARGEST_EXACT;
    text.parse().ok().or_else(|| PLAIN.read(&text).ok().filter(exact).map(|number| number as i128))
}

fn wanted(shape: &Shape) -> String {
    match shape {
        Shape::Text => "a text in quotes".into(),
        Shape::Flag => "true or false".into(),
        Shape::Whole(0, _) => "a whole number, 0 or more".into(),
        Shape::Whole(..) => "a whole number".into(),
        Shape::Number(quantity) => format!("a finite number{}", quantity.usage),
        Shape::Exactly(count, Shape::Exactly(..)) => format!("a list of {count} vectors"),
        Shape::Exactly(count, _) => format!("a list of {count} numbers"),
        Shape::Table(keys) => {
            format!("a table with keys such as {}", keys.iter().take(3).map(|key| key.0).collect::<Vec<_>>().join(", "))
        }
        _ => "a table".into(),
    }
}

fn found(value: &Value) -> String {
    match value {
        Value::Null => "no value".into(),
        Value::String(text) => quoted(text),
        Value::Array(_) => "a list".into(),
        Value::Object(_) => "a table".into(),
        Value::Bool(_) | Value::Number(_) => value.to_string(),
    }
}
