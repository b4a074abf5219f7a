use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let mut err = None;
    let _ = concurrent!(for n in 0..9 {
        err = work(n).err();
        Ok::<(), String>(())
    });
    println!("{err:?}");
}
