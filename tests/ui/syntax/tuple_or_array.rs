use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn tuple() -> Result<u32, String> {
    let (a, b) = concurrent!((work(1), work(2)))?;
    Ok(a + b)
}

fn array() -> Result<u32, String> {
    let [a, b] = concurrent!([work(1), work(2)])?;
    Ok(a + b)
}

fn in_a_closure(n: u32) {
    let _ = concurrent!(move || (work(n), work(2)));
}

fn in_braces_or_behind_a_reference() {
    let _ = concurrent!({ (work(1), work(2)) });
    let _ = concurrent!(&[work(1), work(2)]);
}

fn vector() {
    let _ = concurrent!(vec![work(1), work(2)]);
}

fn main() {}
