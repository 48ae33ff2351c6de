//! The classes that have names, each defined in the syntax of `regex-syntax`.

use regex_syntax::hir::{Class, ClassUnicode, HirKind};

use super::charset::CaseFolding;
use super::flags::Flags;

/// The POSIX classes are of ASCII. These are what they are under `(?U)`, or after `Is`.
const POSIX: [(&str, &str); 13] = [
    ("Alnum", r"[\p{Alphabetic}\d]"),
    ("Alpha", r"\p{Alphabetic}"),
    ("ASCII", r"\p{ASCII}"),
    ("Blank", r"[\p{Zs}\t]"),
    ("Cntrl", r"\p{Cc}"),
    ("Digit", r"\d"),
    ("Graph", r"[^\s\p{Cc}\p{Cn}]"),
    ("Lower", r"\p{Lowercase}"),
    ("Print", r"[^\p{Zl}\p{Zp}\p{Cc}\p{Cn}]"),
    ("Punct", r"\p{P}"),
    ("Space", r"\s"),
    ("Upper", r"\p{Uppercase}"),
    ("XDigit", r"[\d\p{Hex_Digit}]"),
];

/// The names that Unicode lacks, or that mean something else there.
const JAVA: [(&str, &str); 26] = [
    ("all", r"\p{Any}"),
    ("Cs", r"\P{Any}"),
    ("HexDigit", r"[\d\p{Hex_Digit}]"),
    ("Hex_Digit", r"[\d\p{Hex_Digit}]"),
    ("L1", r"[\x00-\xFF]"),
    ("LD", r"[\pL\d]"),
    ("Titlecase", r"\p{Lt}"),
    ("Word", r"\w"),
    ("javaAlphabetic", r"\p{Alphabetic}"),
    ("javaDefined", r"\P{Cn}"),
    ("javaDigit", r"\d"),
    ("javaIdentifierIgnorable", r"[\p{Cf}\p{Cc}--\t-\r\x1C-\x1F]"),
    ("javaIdeographic", r"\p{Ideographic}"),
    ("javaISOControl", r"\p{Cc}"),
    (
        "javaJavaIdentifierPart",
        r"[\pL\p{Nl}\p{Sc}\p{Pc}\d\p{Mc}\p{Mn}\p{Cf}\p{Cc}--\t-\r\x1C-\x1F]",
    ),
    ("javaJavaIdentifierStart", r"[\pL\p{Nl}\p{Sc}\p{Pc}]"),
    ("javaLetter", r"\pL"),
    ("javaLetterOrDigit", r"[\pL\d]"),
    ("javaLowerCase", r"\p{Lowercase}"),
    ("javaMirrored", r"\p{Bidi_Mirrored}"),
    ("javaSpaceChar", r"\pZ"),
    ("javaTitleCase", r"\p{Lt}"),
    (
        "javaUnicodeIdentifierPart",
        r"[\pL\p{ID_Continue}\p{Cf}\p{Cc}--\t-\r\x1C-\x1F]",
    ),
    ("javaUnicodeIdentifierStart", r"[\pL\p{ID_Start}]"),
    ("javaUpperCase", r"\p{Uppercase}"),
    ("javaWhitespace", r"[\pZ\t-\r\x1C-\x1F--\xA0\u2007\u202F]"),
];

fn defined_as(definition: &str) -> Option<ClassUnicode> {
    // The library simplifies a class of one character, or of none, to something else.
    match regex_syntax::parse(definition).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        HirKind::Class(Class::Bytes(class)) => class.to_unicode_class(),
        HirKind::Literal(literal) => {
            let only = str::from_utf8(&literal.0).ok()?.chars().next()?.into();
            Some(CaseFolding::None.range(only, only))
        }
        _ => None,
    }
}

/// `\d`, `\h`, `\s`, `\v` or `\w`.
pub fn shorthand(letter: char, flags: Flags) -> Option<ClassUnicode> {
    defined_as(match (letter, flags.unicode) {
        ('d', true) => r"\d",
        ('s', true) => r"\s",
        ('w', true) => r"\w",
        ('d', false) => "[[:digit:]]",
        ('s', false) => "[[:space:]]",
        ('w', false) => "[[:word:]]",
        ('h', _) => r"[\t\p{Zs}\u180E]",
        ('v', _) => r"[\n-\r\x85\u2028\u2029]",
        _ => return None,
    })
}

/// `[:name:]`
pub fn ascii(name: &str, flags: Flags) -> Option<ClassUnicode> {
    let name = match name {
        "lower" | "upper" if flags.ignore_case => "alpha",
        name => name,
    };
    regex_syntax::ast::ClassAsciiKind::from_name(name)?;
    defined_as(&format!("[[:{name}:]]"))
}

/// `\p{name}`
pub fn named(name: &str, flags: Flags) -> Option<ClassUnicode> {
    if !flags.unicode_posix && POSIX.iter().any(|(posix, _)| *posix == name) {
        return ascii(&name.to_ascii_lowercase(), flags);
    }
    let name = name.strip_prefix("Is").unwrap_or(name);
    let mut known = POSIX.iter().chain(&JAVA);
    let class = match known.find(|(known, _)| known.eq_ignore_ascii_case(name)) {
        Some((_, definition)) => defined_as(definition)?,
        None => defined_as(&format!(r"\p{{{name}}}"))?,
    };
    if !flags.ignore_case {
        return Some(class);
    }
    // Where case is ignored, a class of one case stands for all three.
    let value = name.rsplit('=').next()?.to_ascii_lowercase();
    let mut cases = ["lower", "upper", "title"].into_iter();
    match &*value {
        "ll" | "lu" | "lt" => defined_as(r"\p{LC}"),
        _ if cases.any(|case| value.contains(case)) => defined_as(r"\p{Cased}"),
        _ => Some(class),
    }
}
