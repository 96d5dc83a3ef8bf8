use crate::cluster::read_plan;

#[test]
fn each_mistake_is_reported_on_its_line() {
    let cases = [
        ("inputs.a = { peer = 'b' }", "needs `signal`"),
        ("inputs.a = { peer = 'b', signal = ' ' }", "must be a name"),
        ("inputs.a = { peer = 'b.c', signal = 's' }", "letters, digits"),
        ("inputs.a = { peer = 'b', signal = 's', on_loss = 'zero' }", "must be \"hold\""),
        ("inputs.a = { peer = 'b', signal = 's', register = 'coil:1' }", "no key `register`"),
        ("peers.b.period = '1ms'", "from 10ms"),
        ("peers.b.timeout = '100ms'", "from 1s"),
        ("exports.reads = ['s']", "no key `reads`"),
        ("exports.read = 's'", "a list"),
        ("exports.write = [1]", "text in quotes"),
        (
            "outputs = { a = { from = 1, peer = 'b', signal = 's' }, \
             c = { from = 2, peer = 'b', signal = 's' } }",
            "`a` already writes `s`",
        ),
    ];
    for (text, expected) in cases {
        let (_, diagnostics) = read_plan(text);
        let found: Vec<_> = diagnostics.iter().collect();
        assert!(found.len() == 1 && found[0].message.contains(expected), "{text}\n{diagnostics}");
        assert_eq!(found[0].place.as_ref().unwrap().line, 2, "{text}");
    }
}

#[test]
fn exports_are_checked_where_they_stand() {
    let (plan, mut diagnostics) = read_plan("[exports]\nread = ['a.out']\nwrite = ['a.out']");
    plan.check_exports(&mut diagnostics, |name, written| match written {
        true => Err(format!("`{name}` is an output")),
        false => Ok(()),
    });
    let found: Vec<_> = diagnostics.iter().collect();
    assert_eq!(found.len(), 1);
    assert_eq!(found[0].message, "[exports]: `a.out` is an output");
    assert_eq!(found[0].place.as_ref().unwrap().line, 4);
}
