//! The rules of a team, stated without any of Muster's code.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Owner,
    Admin,
    Agent,
    /// A tenant's own role, which may invite, assign roles and suspend, but not remove.
    Recruiter,
    /// A tenant's own role, which may only see the team.
    Guest,
}

impl Role {
    pub const ALL: [Self; 5] = [Self::Owner, Self::Admin, Self::Agent, Self::Recruiter, Self::Guest];

    /// Whether this role holds all that `other` holds.
    fn covers(self, other: Self) -> bool {
        self == other || other == Self::Guest || self == Self::Owner || self == Self::Admin && other != Self::Owner
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Active,
    Suspended,
    Gone,
}

/// A membership. Whoever joins again gets a new one.
#[derive(Clone, Copy, Debug)]
pub struct Seat {
    pub person: usize,
    pub role: Role,
    pub status: Status,
}

#[derive(Clone, Copy, Debug)]
pub struct Invitation {
    pub person: usize,
    pub role: Role,
    sender_seat: usize,
    pub link: usize,
    /// What its link answers, once it is closed.
    pub end: Option<&'static str>,
}

/// Numbers are places in the lists of [`Team`].
#[derive(Clone, Copy, Debug)]
pub enum Act {
    Invite { person: usize, role: Role },
    Resend { invitation: usize },
    Cancel { invitation: usize },
    Accept { link: usize },
    Decline { link: usize },
    Assign { seat: usize, role: Role },
    Suspend { seat: usize },
    Reactivate { seat: usize },
    Remove { seat: usize },
    Leave,
    Offer { seat: usize },
    TakeOver,
}

/// A refusal is its status and its code.
pub type Verdict<T = ()> = Result<T, &'static str>;

const INVALID: &str = "422 validation_failed";

fn refuse_if(is_refused: bool, refusal: &'static str) -> Verdict {
    if is_refused { Err(refusal) } else { Ok(()) }
}

pub struct Team {
    pub seats: Vec<Seat>,
    pub invitations: Vec<Invitation>,
    /// The invitation of each link ever mailed.
    pub links: Vec<usize>,
    pub offered_seat: Option<usize>,
}

impl Team {
    pub fn founded_by(person: usize) -> Self {
        let owner = Seat { person, role: Role::Owner, status: Status::Active };
        Self { seats: vec![owner], invitations: Vec::new(), links: Vec::new(), offered_seat: None }
    }

    pub fn owner(&self) -> usize {
        self.seats.iter().position(|seat| seat.role == Role::Owner).unwrap()
    }

    pub fn is_stalled(&self, invitation: &Invitation) -> bool {
        let sender = self.seats[invitation.sender_seat];
        !(sender.status == Status::Active && sender.role.covers(Role::Recruiter) && sender.role.covers(invitation.role))
    }

    pub fn apply(&mut self, person: usize, act: Act) -> Verdict {
        match act {
            Act::Invite { person: invitee, role } => {
                self.invite(self.acting(person, Role::Recruiter)?, invitee, role)?;
            }
            Act::Resend { invitation } => {
                self.invitations[invitation].sender_seat = self.handling(person, invitation)?;
                self.invitations[invitation].link = self.links.len();
                self.links.push(invitation);
            }
            Act::Cancel { invitation } => {
                self.handling(person, invitation)?;
                self.invitations[invitation].end = Some("410 invitation_cancelled");
            }
            Act::Accept { link } => {
                let Invitation { person, role, .. } = self.use_up(link, "410 invitation_used")?;
                self.seats.push(Seat { person, role, status: Status::Active });
            }
            Act::Decline { link } => drop(self.use_up(link, "410 invitation_declined")?),
            Act::Assign { seat, role } => {
                let actor = self.acting_on(person, Role::Recruiter, seat)?;
                self.granting(actor, role)?;
                self.seats[seat].role = role;
            }
            Act::Suspend { seat } | Act::Reactivate { seat } => {
                self.acting_on(person, Role::Recruiter, seat)?;
                self.seats[seat].status =
                    if matches!(act, Act::Suspend { .. }) { Status::Suspended } else { Status::Active };
            }
            Act::Remove { seat } => {
                self.acting_on(person, Role::Admin, seat)?;
                self.seats[seat].status = Status::Gone;
            }
            Act::Leave => {
                let seat = self.seat_of(person).ok_or("403 not_a_member")?;
                refuse_if(seat == self.owner(), "403 owner_protected")?;
                self.seats[seat].status = Status::Gone;
            }
            Act::Offer { seat } => {
                refuse_if(self.acting(person, Role::Guest)? != self.owner(), "403 owner_only")?;
                refuse_if(self.seats[seat].status == Status::Gone, "404 not_found")?;
                refuse_if(seat == self.owner() || self.seats[seat].status == Status::Suspended, INVALID)?;
                self.offered_seat = Some(seat);
            }
            Act::TakeOver => {
                let (seat, former) = (self.acting(person, Role::Guest)?, self.owner());
                refuse_if(self.offered_seat.ok_or("409 no_ownership_offer")? != seat, "403 offer_not_yours")?;
                (self.seats[former].role, self.seats[seat].role, self.offered_seat) = (Role::Admin, Role::Owner, None);
            }
        }
        self.offered_seat.take_if(|seat| self.seats[*seat].status != Status::Active);
        Ok(())
    }

    fn seat_of(&self, person: usize) -> Option<usize> {
        self.seats.iter().position(|seat| seat.person == person && seat.status != Status::Gone)
    }

    /// The seat of someone who is active, and holds what `least` holds.
    fn acting(&self, person: usize, least: Role) -> Verdict<usize> {
        let seat = self.seat_of(person).ok_or("403 not_a_member")?;
        refuse_if(self.seats[seat].status == Status::Suspended, "403 member_suspended")?;
        refuse_if(!self.seats[seat].role.covers(least), "403 permission_missing")?;
        Ok(seat)
    }

    fn acting_on(&self, person: usize, least: Role, target: usize) -> Verdict<usize> {
        let actor = self.acting(person, least)?;
        refuse_if(self.seats[target].status == Status::Gone, "404 not_found")?;
        refuse_if(target == self.owner(), "403 owner_protected")?;
        refuse_if(target == actor, "403 self_protected")?;
        self.granting(actor, self.seats[target].role).map(|()| actor)
    }

    fn granting(&self, actor: usize, role: Role) -> Verdict {
        refuse_if(role == Role::Owner, INVALID)?;
        refuse_if(!self.seats[actor].role.covers(role), "403 above_ceiling")
    }

    fn handling(&self, person: usize, invitation: usize) -> Verdict<usize> {
        let actor = self.acting(person, Role::Recruiter)?;
        refuse_if(self.invitations[invitation].end.is_some(), "409 invitation_closed")?;
        self.granting(actor, self.invitations[invitation].role).map(|()| actor)
    }

    fn invite(&mut self, sender_seat: usize, person: usize, role: Role) -> Verdict {
        self.granting(sender_seat, role)?;
        let is_invited =
            self.invitations.iter().any(|invitation| invitation.person == person && invitation.end.is_none());
        refuse_if(is_invited || self.seat_of(person).is_some(), INVALID)?;
        self.invitations.push(Invitation { person, role, sender_seat, link: self.links.len(), end: None });
        self.links.push(self.invitations.len() - 1);
        Ok(())
    }

    fn use_up(&mut self, link: usize, end: &'static str) -> Verdict<Invitation> {
        let invitation = self.invitations[self.links[link]];
        refuse_if(invitation.link != link, "410 invitation_replaced")?;
        invitation.end.map_or(Ok(()), Err)?;
        refuse_if(self.is_stalled(&invitation), "410 invitation_stalled")?;
        self.invitations[self.links[link]].end = Some(end);
        Ok(invitation)
    }
}
