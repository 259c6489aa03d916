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
