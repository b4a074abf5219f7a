use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(
        limit = 0,
        on_eror = collect,
        work(1);
        |n| work(n),
        for n in 0..9 {
            if n == 7 {
                break;
            }
            work(n)
        },
    );
}
