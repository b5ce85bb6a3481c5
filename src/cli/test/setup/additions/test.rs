// Added to the test runner.

/// Explores the test that the environment names, if it names one.
fn explore_if_asked(tests: &[&TestDescAndFn]) {
    let Ok(name) = env::var("GHOSTLIN_TEST_NAME") else { return };
    let found = tests.iter().find(|test| test.desc.name.as_slice() == name);
    let Some(TestDescAndFn { desc, testfn: StaticTestFn(test) }) = found else {
        panic!("there is no test named {name}");
    };
    std::ghostlin::explore(&name, &|fail| {
        let result = catch_unwind(*test);
        match (&result, calc_result(desc, result.as_ref().err().map(|it| &**it), None, None)) {
            (Ok(Err(error)), _) => fail(error),
            (_, TrOk) => {}
            (_, TestResult::TrFailedMsg(reason)) => fail(&reason),
            _ => fail(""),
        }
    })
}
