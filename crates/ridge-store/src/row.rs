//! Reading rows by their columns' names. The derive in sqlx would build all of sqlx and its TLS a second time.

/// Each field is the column of its name, but for one after a semicolon, which is itself read from the whole row.
macro_rules! from_row {
    ($name:ty { $($column:ident),* $(; $nested:ident)? }) => {
        impl<'r> sqlx::FromRow<'r, sqlx::postgres::PgRow> for $name {
            fn from_row(row: &'r sqlx::postgres::PgRow) -> sqlx::Result<Self> {
                Ok(Self {
                    $($column: sqlx::Row::try_get(row, stringify!($column))?,)*
                    $($nested: sqlx::FromRow::from_row(row)?,)?
                })
            }
        }
    };
}

pub(crate) use from_row;
