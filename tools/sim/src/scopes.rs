//! What the app asks for. A scope is known by its index here.

use fleet_token_broker::Scope;

pub const COUNT: usize = 5;
const FIRST_TASK: usize = 2;
const SECOND_TASK: usize = 3;
/// Those of the [`truck`].
pub const TASKS: [usize; 2] = [FIRST_TASK, SECOND_TASK];

pub fn truck() -> Scope {
    Scope::delivery_driver("truck")
}

pub struct Scopes {
    pub asked: [Scope; COUNT],
    /// Whether requests name the task. If not, the truck's two tasks share a token.
    pub tells_task: bool,
}

impl Scopes {
    pub fn new(tells_task: bool) -> Self {
        let asked = [
            Scope::driver("van"),
            Scope::consumer("trip"),
            truck().with_task("a"),
            truck().with_task("b"),
            Scope::delivery_consumer("parcel").with_task("a"),
        ];
        Self { asked, tells_task }
    }

    /// The scope whose token serves this one.
    pub fn key(&self, index: usize) -> usize {
        if index == SECOND_TASK && !self.tells_task { FIRST_TASK } else { index }
    }

    /// The key of a scope that the broker names.
    pub fn find(&self, scope: &Scope) -> Option<usize> {
        let shared = !self.tells_task && *scope == truck();
        if shared { Some(FIRST_TASK) } else { self.asked.iter().position(|asked| asked == scope) }
    }

    /// The members of a token's `authorization`, with `id` in place of the scope's own if it is given.
    pub fn claims(&self, key: usize, id: Option<&str>) -> String {
        let scope = &self.asked[key];
        let claim = ["vehicleid", "tripid", "deliveryvehicleid", "deliveryvehicleid", "trackingid"][key];
        let own = format!(r#""{claim}":"{}""#, id.or(scope.id()).unwrap_or_default());
        match scope.task_id().filter(|_| self.tells_task) {
            Some(task) => format!(r#"{own},"taskid":"{task}""#),
            None => own,
        }
    }
}
