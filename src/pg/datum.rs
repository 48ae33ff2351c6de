//! Rust values to datums and back. Each conversion checks the SQL type, so a table or a function
//! that is not declared as this library expects gives an error, never a misread pointer.

use std::borrow::Cow;

use graph_model::Timestamp;
use pgrx::pg_sys::{self, Datum, Oid};
use uuid::Uuid;

use super::memory::require_room_to_copy;
use super::relation::Relation;
use super::role::Role;

#[derive(Debug, Clone, Copy)]
pub enum Value<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Int32(i32),
    Float(f64),
    Timestamp(Timestamp),
    Text(&'a str),
    Bytes(&'a [u8]),
    /// A document without its length header.
    Jsonb(&'a [u8]),
    Uuid(Uuid),
    Role(Role),
    Roles(&'a [Role]),
    Relation(Relation),
    Ints(&'a [i64]),
    Texts(&'a [&'a str]),
}

impl Value<'_> {
    /// The type that it has as a parameter of a statement. A null is a text.
    pub(super) fn sql_type(self) -> Oid {
        match self {
            Self::Null | Self::Text(_) => pg_sys::TEXTOID,
            Self::Bool(_) => pg_sys::BOOLOID,
            Self::Int(_) => pg_sys::INT8OID,
            Self::Int32(_) => pg_sys::INT4OID,
            Self::Float(_) => pg_sys::FLOAT8OID,
            Self::Timestamp(_) => pg_sys::TIMESTAMPTZOID,
            Self::Bytes(_) => pg_sys::BYTEAOID,
            Self::Jsonb(_) => pg_sys::JSONBOID,
            Self::Uuid(_) => pg_sys::UUIDOID,
            Self::Role(_) | Self::Relation(_) => pg_sys::OIDOID,
            Self::Roles(_) => pg_sys::OIDARRAYOID,
            Self::Ints(_) => pg_sys::INT8ARRAYOID,
            Self::Texts(_) => pg_sys::TEXTARRAYOID,
        }
    }
}

/// Bytes of a four-byte length header.
pub(super) const HEADER: usize = 4;

/// The types of roles and tables belong to the extension, so their OIDs differ between databases.
fn is_ours(sql_type: Oid) -> bool {
    sql_type.to_u32() >= pg_sys::FirstNormalObjectId
}

fn names_relations(sql_type: Oid) -> bool {
    [pg_sys::REGCLASSOID, pg_sys::OIDOID].contains(&sql_type) || is_ours(sql_type)
}

fn expect_type(matches: bool, sql_type: Oid) {
    assert!(
        matches,
        "unexpected type {sql_type:?}: the extension's SQL does not match its library"
    );
}

/// The types of a row's columns.
///
/// # Safety
/// `description` is valid.
pub(super) unsafe fn column_types(description: pg_sys::TupleDesc) -> Vec<Oid> {
    // SAFETY: valid by the caller's promise; this wrapper does not free it.
    let description = unsafe { pgrx::PgTupleDesc::from_pg_unchecked(description) };
    description.iter().map(|column| column.atttypid).collect()
}

/// A row of datums that owns what they point to, until it is filled again.
#[derive(Default)]
pub(super) struct Datums {
    pub values: Vec<Datum>,
    pub nulls: Vec<bool>,
    /// The bytes of by-reference datums, as words so that each is aligned.
    storage: Vec<u64>,
    /// Which values are still offsets into `storage`.
    stored: Vec<usize>,
}

impl Datums {
    pub fn fill<'a>(&mut self, row: impl Iterator<Item = (Value<'a>, Oid)>) {
        self.values.clear();
        self.nulls.clear();
        self.storage.clear();
        for (value, sql_type) in row {
            let datum = self.convert(value, sql_type);
            self.values.push(datum);
            self.nulls.push(matches!(value, Value::Null));
        }
        for index in self.stored.drain(..) {
            let offset = self.values[index].value();
            self.values[index] = Datum::from(self.storage[offset..].as_ptr());
        }
    }

    #[inline(always)]
    fn convert(&mut self, value: Value<'_>, sql_type: Oid) -> Datum {
        let (fits, datum) = match value {
            Value::Null => (true, Datum::null()),
            Value::Int(number) => (sql_type == pg_sys::INT8OID, number.into()),
            Value::Int32(number) => (sql_type == pg_sys::INT4OID, number.into()),
            Value::Float(number) => (sql_type == pg_sys::FLOAT8OID, number.to_bits().into()),
            Value::Bool(value) => (sql_type == pg_sys::BOOLOID, value.into()),
            Value::Timestamp(time) => (sql_type == pg_sys::TIMESTAMPTZOID, time.0.into()),
            Value::Text(text) => (
                sql_type == pg_sys::TEXTOID,
                self.store(text.as_bytes(), true),
            ),
            Value::Bytes(bytes) => (sql_type == pg_sys::BYTEAOID, self.store(bytes, true)),
            Value::Jsonb(bytes) => (sql_type == pg_sys::JSONBOID, self.store(bytes, true)),
            Value::Uuid(uuid) => (
                sql_type == pg_sys::UUIDOID,
                self.store(uuid.as_bytes(), false),
            ),
            Value::Role(role) => (is_ours(sql_type), role.oid().into()),
            Value::Roles(roles) => {
                // SAFETY: a catalog lookup, which gives an invalid OID for what is no array.
                let element = unsafe { pg_sys::get_element_type(sql_type) };
                (
                    is_ours(element),
                    self.store(&array_of_oids(element, roles), true),
                )
            }
            Value::Relation(relation) => (names_relations(sql_type), relation.oid().into()),
            Value::Ints(numbers) => (
                sql_type == pg_sys::INT8ARRAYOID,
                self.store(&array_of_ints(numbers), true),
            ),
            Value::Texts(texts) => (
                sql_type == pg_sys::TEXTARRAYOID,
                self.store(&array_of_texts(texts), true),
            ),
        };
        expect_type(fits, sql_type);
        datum
    }

    #[inline]
    fn store(&mut self, bytes: &[u8], with_header: bool) -> Datum {
        let (offset, header) = (self.storage.len(), if with_header { HEADER } else { 0 });
        let length = header + bytes.len();
        assert!(
            length < 1 << 30,
            "a value of {length} bytes is too long for PostgreSQL"
        );
        let words = length.div_ceil(8).max(1);
        self.storage.reserve(words);
        // SAFETY: `storage` has room for the words, and the bytes fill all of them but the last.
        unsafe {
            let first = self.storage.as_mut_ptr().add(offset);
            first.add(words - 1).write(0);
            let start = first.cast::<u8>();
            if with_header {
                pgrx::set_varsize_4b(start.cast(), length as i32);
            }
            start
                .add(header)
                .copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            self.storage.set_len(offset + words);
        }
        self.stored.push(self.values.len());
        offset.into()
    }
}

/// How the body of an array without nulls starts: dimensions, null offset, element type, bounds.
fn array_header(element: Oid, length: usize) -> Vec<u8> {
    let mut words = vec![u32::from(length > 0), 0, element.to_u32()];
    if length > 0 {
        words.extend([length as u32, 1]);
    }
    words.into_iter().flat_map(u32::to_ne_bytes).collect()
}

fn array_of_oids(element: Oid, roles: &[Role]) -> Vec<u8> {
    let mut body = array_header(element, roles.len());
    body.extend(roles.iter().flat_map(|at| at.oid().to_u32().to_ne_bytes()));
    body
}

fn array_of_ints(numbers: &[i64]) -> Vec<u8> {
    let mut body = array_header(pg_sys::INT8OID, numbers.len());
    body.extend(numbers.iter().flat_map(|number| number.to_ne_bytes()));
    body
}

fn array_of_texts(texts: &[&str]) -> Vec<u8> {
    let mut body = array_header(pg_sys::TEXTOID, texts.len());
    for text in texts {
        let mut header = 0_u32;
        // SAFETY: writes the four bytes of `header`.
        unsafe { pgrx::set_varsize_4b((&raw mut header).cast(), (HEADER + text.len()) as i32) };
        body.extend(header.to_ne_bytes());
        body.extend(text.as_bytes());
        body.resize(body.len().next_multiple_of(HEADER), 0);
    }
    body
}

/// A datum that is not null and lives for `'a`, with its type.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    datum: Datum,
    sql_type: Oid,
    owner: std::marker::PhantomData<&'a ()>,
}

impl<'a> Field<'a> {
    /// # Safety
    /// `datum` is a value of `sql_type` that lives for `'a`.
    pub(super) unsafe fn new(datum: Datum, sql_type: Oid) -> Self {
        Self {
            datum,
            sql_type,
            owner: std::marker::PhantomData,
        }
    }

    fn of_type(self, expected: Oid) -> Datum {
        expect_type(self.sql_type == expected, self.sql_type);
        self.datum
    }

    pub fn boolean(self) -> bool {
        self.of_type(pg_sys::BOOLOID).value() as u8 != 0
    }

    pub fn int(self) -> i64 {
        self.of_type(pg_sys::INT8OID).value() as i64
    }

    /// `None` unless the type is bigint.
    #[inline]
    pub fn as_int(self) -> Option<i64> {
        (self.sql_type == pg_sys::INT8OID).then(|| self.int())
    }

    pub fn float(self) -> f64 {
        f64::from_bits(self.of_type(pg_sys::FLOAT8OID).value() as u64)
    }

    pub fn timestamp(self) -> Timestamp {
        Timestamp(self.of_type(pg_sys::TIMESTAMPTZOID).value() as i64)
    }

    pub fn uuid(self) -> Uuid {
        // SAFETY: a uuid datum points to its sixteen bytes.
        Uuid::from_bytes(unsafe { *self.of_type(pg_sys::UUIDOID).cast_mut_ptr::<[u8; 16]>() })
    }

    pub fn role(self) -> Role {
        expect_type(
            self.sql_type == pg_sys::REGROLEOID || is_ours(self.sql_type),
            self.sql_type,
        );
        Role::from_oid(Oid::from(self.datum.value() as u32))
    }

    pub fn relation(self) -> Relation {
        expect_type(names_relations(self.sql_type), self.sql_type);
        Relation::from_number(self.datum.value() as u32)
    }

    /// The elements of a `regclass[]`, with `None` for a null.
    pub fn relations(self) -> Vec<Option<Relation>> {
        let mut relations = Vec::new();
        self.for_each_element(
            |of| of == pg_sys::REGCLASSOID,
            |relation| relations.push(relation.map(Field::relation)),
        );
        relations
    }

    /// Visits the first two attributes of each element of an array of the extension's row type.
    pub fn for_each_pair(self, mut visit: impl FnMut([Option<Field<'_>>; 2])) {
        self.for_each_element(is_ours, |record| {
            let Some(Field {
                datum, sql_type, ..
            }) = record
            else {
                return visit([None; 2]);
            };
            // SAFETY: the type is checked to be a row type, and its attributes are read as the
            // types that they have. A record in an array is never compressed or out of line.
            visit([1, 2].map(|number| unsafe {
                expect_type(pg_sys::type_is_rowtype(sql_type), sql_type);
                let of = pg_sys::get_atttype(pg_sys::get_typ_typrelid(sql_type), number);
                let mut is_null = false;
                let value = pg_sys::GetAttributeByNum(datum.cast_mut_ptr(), number, &mut is_null);
                (!is_null).then(|| Field::new(value, of))
            }));
        });
    }

    pub fn c_string(self) -> &'a std::ffi::CStr {
        // SAFETY: a cstring datum points to bytes that end in zero.
        unsafe { std::ffi::CStr::from_ptr(self.of_type(pg_sys::CSTRINGOID).cast_mut_ptr()) }
    }

    /// The database's encoding is UTF-8, which the install script checks.
    pub fn text(self) -> Cow<'a, str> {
        match self.variable(pg_sys::TEXTOID) {
            Cow::Borrowed(bytes) => {
                str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
            }
            Cow::Owned(bytes) => String::from_utf8(bytes)
                .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
                .into(),
        }
    }

    pub fn bytes(self) -> Cow<'a, [u8]> {
        self.variable(pg_sys::BYTEAOID)
    }

    /// A document without its length header.
    pub fn jsonb(self) -> Cow<'a, [u8]> {
        self.variable(pg_sys::JSONBOID)
    }

    /// The roles of an array of the extension's role type.
    pub fn roles(self) -> Vec<Role> {
        let mut roles = Vec::new();
        self.for_each_element(is_ours, |role| roles.extend(role.map(Field::role)));
        roles
    }

    /// The number of elements of an array, of which only the header is read.
    pub fn array_length(self) -> usize {
        // SAFETY: the type is checked to be an array. The slice is a copy, and freed only here.
        let header = unsafe {
            let is_array = pg_sys::get_element_type(self.sql_type) != pg_sys::InvalidOid;
            expect_type(is_array, self.sql_type);
            let length = 4 * (3 + pg_sys::MAXDIM as i32);
            let slice = pg_sys::pg_detoast_datum_slice(self.datum.cast_mut_ptr(), 0, length);
            let header = pgrx::varlena_to_byte_slice(slice).to_vec();
            pg_sys::pfree(slice.cast());
            header
        };
        let words = header.as_chunks().0.iter();
        let mut words = words.map(|word| u32::from_ne_bytes(*word) as usize);
        let dimensions = words.next().unwrap_or(0);
        let lengths = words.skip(2).take(dimensions);
        lengths.reduce(usize::saturating_mul).unwrap_or(0)
    }

    /// The elements of a `text[]`, with `None` for a null.
    pub fn texts(self) -> Vec<Option<String>> {
        let mut texts = Vec::new();
        let own = |text: Field<'_>| text.text().into_owned();
        self.for_each_element(|of| of == pg_sys::TEXTOID, |text| texts.push(text.map(own)));
        texts
    }

    /// The body of a variable-length value, copied out only if it is compressed or out of line.
    fn variable(self, expected: Oid) -> Cow<'a, [u8]> {
        let stored = self.of_type(expected).cast_mut_ptr::<pg_sys::varlena>();
        // SAFETY: the type is a variable-length one. A copy is the server's, and freed only here.
        unsafe {
            let is_plain = pgrx::varatt_is_4b_u(stored)
                || (pgrx::varatt_is_1b(stored) && !pgrx::varatt_is_1b_e(stored));
            let plain = match is_plain {
                true => stored,
                false => pg_sys::pg_detoast_datum_packed(stored),
            };
            let body = pgrx::varlena_to_byte_slice(plain);
            require_room_to_copy(body.len());
            if plain == stored {
                return Cow::Borrowed(body);
            }
            let body = body.to_vec();
            pg_sys::pfree(plain.cast());
            Cow::Owned(body)
        }
    }

    fn for_each_element(self, fits: fn(Oid) -> bool, mut visit: impl FnMut(Option<Field<'_>>)) {
        // SAFETY: the type is checked to be an array. Each element is visited while the array
        // lives, and only what was allocated here is freed.
        unsafe {
            let element = pg_sys::get_element_type(self.sql_type);
            expect_type(fits(element), self.sql_type);
            let (mut length, mut by_value, mut align) = (0, false, 0);
            pg_sys::get_typlenbyvalalign(element, &mut length, &mut by_value, &mut align);
            let array = pg_sys::pg_detoast_datum(self.datum.cast_mut_ptr());
            let (mut values, mut nulls, mut count) =
                (std::ptr::null_mut(), std::ptr::null_mut(), 0);
            pg_sys::deconstruct_array(
                array.cast(),
                element,
                length.into(),
                by_value,
                align,
                &mut values,
                &mut nulls,
                &mut count,
            );
            for index in 0..count as usize {
                visit((!*nulls.add(index)).then(|| Field::new(*values.add(index), element)));
            }
            pg_sys::pfree(values.cast());
            pg_sys::pfree(nulls.cast());
            if array != self.datum.cast_mut_ptr() {
                pg_sys::pfree(array.cast());
            }
        }
    }
}
