//! One bounded evaluator for formulas and scripts.
