//! The functions on numbers that compiled code calls.

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_sin(x: f64) -> f64 {
    x.sin()
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_cos(x: f64) -> f64 {
    x.cos()
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_tan(x: f64) -> f64 {
    x.tan()
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_atan(x: f64) -> f64 {
    x.atan()
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_exp(x: f64) -> f64 {
    x.exp()
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_ln(x: f64) -> f64 {
    x.ln()
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_atan2(y: f64, x: f64) -> f64 {
    y.atan2(x)
}

#[unsafe(no_mangle)]
pub(super) extern "C" fn nagare_pow(x: f64, y: f64) -> f64 {
    x.powf(y)
}
