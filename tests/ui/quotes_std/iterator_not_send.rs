use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(for line in std::io::stdin().lines() { line });
    let (_sender, numbers) = std::sync::mpsc::channel();
    let _ = concurrent!(for n in numbers.iter() { work(n) });
}
