//! The VCD spelling of what an FST hierarchy declares.

use fst_reader::{FstScopeType, FstVarType};

pub(super) fn scope(kind: FstScopeType) -> &'static str {
    match kind {
        FstScopeType::Task => "task",
        FstScopeType::Function => "function",
        FstScopeType::Begin | FstScopeType::Generate => "begin",
        FstScopeType::Fork => "fork",
        _ => "module",
    }
}

pub(super) fn var(kind: FstVarType) -> &'static str {
    match kind {
        _ if kind.is_real() => "real",
        FstVarType::GenericString | FstVarType::Port => "string",
        FstVarType::Event => "event",
        FstVarType::Parameter => "parameter",
        FstVarType::Integer | FstVarType::Int => "integer",
        FstVarType::Time => "time",
        FstVarType::Reg | FstVarType::Logic | FstVarType::Bit => "reg",
        _ => "wire",
    }
}

/// Text that can stand inside a VCD command: it holds no line end, and no word is a keyword.
pub(super) fn words(text: &str) -> String {
    let words = text.split(|c| c <= ' ').filter(|word| !word.is_empty());
    let is_keyword = |word: &str| {
        ["$end", "$var", "$scope", "$upscope"].iter().any(|known| known.eq_ignore_ascii_case(word))
    };
    let escaped = words.map(|word| match is_keyword(word) {
        true => format!("\\{word}"),
        false => word.to_owned(),
    });
    escaped.collect::<Vec<_>>().join(" ")
}
