use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn errors() {
    let _ = concurrent!(for n in 0..9 {
        #[allow(unused_variables)]
        let off_the_way = n;
        work(n);
    });
    let _ = concurrent!(for n in 0..9 {
        match n {
            0 => {}
            _ => {
                work(n);
            }
        }
    });
    let _ = concurrent!(for n in 0..9 {
        if n > 3 {
            work(n).map(drop);
        } else {
            work(0);
        }
    });
}

fn warnings() {
    let _ = concurrent!(for n in 0..9 {
        work(n);
        println!("{n}")
    });
    let _ = concurrent!(for n in 0..9 {
        work(n);
        assert!(n < 9);
    });
    let _ = concurrent!(for n in 0..9 {
        if n > 3 {
            work(n);
        }
    });
}

fn main() {
    errors();
    warnings();
}
