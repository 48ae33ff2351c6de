//! The ids under which Kryo and TinkerPop register the classes that a property can hold.

/// On the wire, 0 is a null, 1 is a class given by name, and any other class is its id plus 2.
pub const ID_BASE: u32 = 2;

pub const INT: u32 = 0;
pub const STRING: u32 = 1;
pub const FLOAT: u32 = 2;
pub const BOOLEAN: u32 = 3;
pub const BYTE: u32 = 4;
pub const CHAR: u32 = 5;
pub const SHORT: u32 = 6;
pub const LONG: u32 = 7;
pub const DOUBLE: u32 = 8;
pub const ARRAY_LIST: u32 = 10;
pub const HASH_MAP: u32 = 11;
pub const UUID: u32 = 17;
pub const SINGLETON_MAP: u32 = 23;
pub const SINGLETON_LIST: u32 = 24;
pub const BYTE_ARRAY: u32 = 25;
pub const CHAR_ARRAY: u32 = 26;
pub const SHORT_ARRAY: u32 = 27;
pub const INT_ARRAY: u32 = 28;
pub const LONG_ARRAY: u32 = 29;
pub const FLOAT_ARRAY: u32 = 30;
pub const DOUBLE_ARRAY: u32 = 31;
pub const STRING_ARRAY: u32 = 32;
pub const OBJECT_ARRAY: u32 = 33;
pub const BIG_INTEGER: u32 = 34;
pub const BIG_DECIMAL: u32 = 35;
pub const DATE: u32 = 38;
pub const CLASS: u32 = 41;
pub const STRING_BUFFER: u32 = 43;
pub const STRING_BUILDER: u32 = 44;
pub const TREE_MAP: u32 = 45;
pub const LINKED_HASH_MAP: u32 = 47;
pub const TREE_SET: u32 = 50;
pub const EMPTY_LIST: u32 = 51;
pub const EMPTY_MAP: u32 = 52;
pub const EMPTY_SET: u32 = 53;
pub const SINGLETON_SET: u32 = 54;
pub const HASH_SET: u32 = 62;
pub const LINKED_HASH_SET: u32 = 71;
pub const URI: u32 = 72;
pub const STAR_GRAPH: u32 = 86;
pub const DURATION: u32 = 93;
pub const INSTANT: u32 = 94;
pub const LOCAL_DATE: u32 = 95;
pub const LOCAL_DATE_TIME: u32 = 96;
pub const LOCAL_TIME: u32 = 97;
pub const MONTH_DAY: u32 = 98;
pub const OFFSET_DATE_TIME: u32 = 99;
pub const OFFSET_TIME: u32 = 100;
pub const PERIOD: u32 = 101;
pub const YEAR: u32 = 102;
pub const YEAR_MONTH: u32 = 103;
pub const ZONED_DATE_TIME: u32 = 104;
pub const ZONE_OFFSET: u32 = 105;
pub const LINKED_LIST: u32 = 116;
pub const ARRAYS_AS_LIST: u32 = 134;
pub const TIMESTAMP: u32 = 161;
pub const INET_ADDRESS: u32 = 162;
pub const BYTE_BUFFER: u32 = 163;
pub const CONCURRENT_MAP_V1: u32 = 168;
pub const CONCURRENT_MAP_V3: u32 = 170;
pub const SYNCHRONIZED_MAP: u32 = 185;

/// Converting between bytes and digits takes quadratic time, so a big number's length is bounded.
pub const MAX_BIG_NUMBER_BYTES: usize = 8192;

/// The classes that a GraphSON tag stands for. An enum lists its constants in Java's order.
/// `Order` is absent because its constants were renumbered within one version of Gryo.
const TAGGED: &[(u32, &str, &[&str])] = &[
    (CHAR, "gx:Char", &[]),
    (UUID, "g:UUID", &[]),
    (DATE, "g:Date", &[]),
    (TIMESTAMP, "g:Timestamp", &[]),
    (CLASS, "g:Class", &[]),
    (INET_ADDRESS, "gx:InetAddress", &[]),
    (BYTE_BUFFER, "gx:ByteBuffer", &[]),
    (DURATION, "gx:Duration", &[]),
    (INSTANT, "gx:Instant", &[]),
    (LOCAL_DATE, "gx:LocalDate", &[]),
    (LOCAL_DATE_TIME, "gx:LocalDateTime", &[]),
    (LOCAL_TIME, "gx:LocalTime", &[]),
    (MONTH_DAY, "gx:MonthDay", &[]),
    (OFFSET_DATE_TIME, "gx:OffsetDateTime", &[]),
    (OFFSET_TIME, "gx:OffsetTime", &[]),
    (PERIOD, "gx:Period", &[]),
    (YEAR, "gx:Year", &[]),
    (YEAR_MONTH, "gx:YearMonth", &[]),
    (ZONED_DATE_TIME, "gx:ZonedDateTime", &[]),
    (ZONE_OFFSET, "gx:ZoneOffset", &[]),
    (12, "g:Direction", &["OUT", "IN", "BOTH"]),
    (48, "g:T", &["label", "id", "key", "value"]),
    (
        107,
        "g:Operator",
        &[
            "sum", "minus", "mult", "div", "min", "max", "assign", "and", "or", "addAll", "sumLong",
        ],
    ),
    (128, "g:Scope", &["global", "local"]),
    (131, "g:Cardinality", &["single", "list", "set"]),
    (132, "g:Column", &["keys", "values"]),
    (133, "g:Pop", &["first", "last", "all", "mixed"]),
    (135, "g:Barrier", &["normSack"]),
    (137, "g:Pick", &["any", "none"]),
];

/// A class's tag, and its constants if it is an enum.
pub fn tag_of(class: u32) -> Option<(&'static str, &'static [&'static str])> {
    TAGGED
        .iter()
        .find(|row| row.0 == class)
        .map(|row| (row.1, row.2))
}

/// A tag's class, and its constants if it is an enum.
pub fn of_tag(name: &str) -> Option<(u32, &'static [&'static str])> {
    TAGGED
        .iter()
        .find(|row| row.1 == name)
        .map(|row| (row.0, row.2))
}

/// Kryo puts a reference marker before every object but Java's boxed primitives.
pub fn has_marker(class: u32) -> bool {
    class == STRING || class > DOUBLE
}
