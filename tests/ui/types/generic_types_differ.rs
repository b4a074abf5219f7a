use concurrent_block::{concurrent, race};

fn errors<A: Send, B: Send>(a: fn() -> Result<(), A>, b: fn() -> Result<(), B>) {
    let _ = concurrent!(a(), b());
}

fn winners<A: Send, B: Send>(a: fn() -> Result<A, ()>, b: fn() -> Result<B, ()>) {
    let _ = race!(a(), b());
}

fn body<T: Send>(make: fn() -> T) {
    let _ = concurrent!(for _ in 0..9 { make() });
    let _ = concurrent!(for n in 0..9 {
        if n == 3 {
            continue;
        }
        Ok(make())
    });
}

fn main() {}
