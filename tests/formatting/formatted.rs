fn load_and_fetch(id: u32, tx: Sender<u32>, urls: Vec<&str>) -> Result<Loaded, Errors<Error>> {
    concurrent!(
        error = anyhow::Error,
        limit = 8,
        on_error = collect,
        load(id),
        move || send(tx),
        for url in &urls {
            fetch(url)
        },
    )
}
fn show_pages(urls: Vec<&str>, mut show: impl FnMut(String)) -> Result<(), Error> {
    concurrent!(
        buffer = 4,
        for url in &urls {
            fetch(url)
        },
        in_order = |pages| {
            for page in pages {
                show(page?);
            }
            Ok(())
        },
    )
}
